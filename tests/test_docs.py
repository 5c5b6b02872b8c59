"""The docs say what the product does."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import click
import pytest

from tests import config_reference
from tests.servers import tool
from tests.support import ROOT, WINDOWS, assayd_group, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """The language and the text of each fenced block."""
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, textwrap.dedent(text).replace("\\\n", "")) for language, text in found]


def type_in(line):
    """assayd runs in this process where no shell is needed, which saves most of the time."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program == "assayd" and "|" not in arguments:
        return cli(*arguments).output
    if WINDOWS:
        return type_without_a_shell(line)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = [tool("bash"), "-e", "-c", line]
    return subprocess.run(
        shell, env=os.environ | {"PATH": path}, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def type_without_a_shell(line):
    """What a reader on Windows does in place of the manual's few shell commands."""
    if loop := re.fullmatch(r"(.*) \| while read -r id; do (.*); done", line):
        ids = cli(*shlex.split(loop[1])[1:]).stdout.split()
        return "".join(type_in(loop[2].replace("$id", each)) for each in ids)
    match shlex.split(line, comments=True):
        case ["cp", source, target]:
            shutil.copy(source, target)
        case ["mkdir", folder]:
            Path(folder).mkdir()
        case ["echo", word, ">", file]:
            Path(file).write_text(f"{word}\n")
        case _:
            pytest.fail(f"no stand-in for: {line}")
    return ""


def edit_config(text):
    """Add each table, or its keys if it is there. A request with a new id replaces the last."""
    path = Path("assayd.toml")
    config = path.read_text("utf-8")
    for heading, keys in re.findall(r"^(\[.*\]).*\n((?:\w.*\n)*)", text, re.MULTILINE):
        old_keys = r"(?:\w.*\n)*" if heading.endswith(".recalibrate]") else ""
        old = re.search(rf"^{re.escape(heading)}.*\n{old_keys}", config, re.MULTILINE)
        before, after = (config[: old.start()], config[old.end() :]) if old else (config, "")
        config = f"{before}\n{heading}\n{keys}{after}"
    path.write_text(config, "utf-8")


def follow(name):
    """Do as a page says: run `sh` blocks, put `toml` into the config, and find `text` in the last output."""
    output = ""
    for language, text in blocks(ROOT / "docs" / name):
        if language == "sh":
            output = "".join(type_in(line) for line in text.splitlines())
        elif language == "toml":
            edit_config(text)
        else:
            assert [line for line in text.splitlines() if line not in output] == [], output
    return output


def batches(*columns):
    rows = csv.DictReader(cli("results", "assayd.toml", "--kind", "process").stdout.splitlines())
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("manual"))
        follow("tutorial.md")
        return Path.cwd()


@pytest.fixture
def after_the_tutorial(tutorial, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(tutorial, tmp_path / "tutorial"))


@pytest.mark.usefixtures("after_the_tutorial")
class TestAReaderCanFollow:
    def test_commissioning(self):
        follow("commissioning.md")
        assert batches("sample", "status") == [("batch-1", "ok"), ("V001", "ok")]
        assert "flour" in Path("review.html").read_text("utf-8")

    def test_a_lamp_change_and_back(self):
        listed = follow("lamp-change.md")
        assert batches("status") == [("ok",), ("suspect",), ("ok",)]
        assert [float(low) < 9.5 < float(high) for low, high in batches("low", "high")] == [True, False, True]
        (first,), _, (transferred,) = batches("calibration")
        assert re.findall(r"\b[0-9a-f]{16}\b", listed)[-3:] == [first, transferred, first]

    def test_adding_a_grade(self):
        follow("adding-a-grade.md")
        assert batches("product", "status") == [("", "ok"), ("rich", "ok"), ("plain", "suspect")]
        (first,), (rich,), (plain,) = batches("calibration")
        assert first == plain != rich

    def test_an_alarm_at_night(self):
        follow("alarm.md")
        assert batches("sample", "doubted_by") == [("batch-1", "flour")]

    def test_upgrading(self):
        follow("upgrading.md")
        assert Path("before-upgrade/assayd.db").exists()
        assert Path("new-files/deploy/prometheus/assayd.rules.yml").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_other_examples_are_well_formed(page):
    """Those that need root, a network or the reader's own files can't be run."""
    for language, text in blocks(page):
        if language == "toml":
            tomllib.loads(text)
        for line in re.findall(r"^(?:sudo |venv\\Scripts\\)?assayd ([^>|\n]*)", text, re.MULTILINE):
            command, words = assayd_group, shlex.split(line, comments=True)
            while isinstance(command, click.Group):
                command = command.get_command(click.Context(command), words.pop(0))
            options = {name for parameter in command.params for name in parameter.opts}
            assert {word for word in words if word.startswith("-")} <= options, line


def test_the_config_reference_is_that_of_the_schema():
    written = config_reference.PAGE.read_text(encoding="utf-8")
    assert written == config_reference.current_page(), "run python -m tests.config_reference"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
