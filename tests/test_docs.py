"""The docs say what the product does."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests import config_reference
from tests.servers import tool
from tests.support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_config_reference_is_that_of_the_schema():
    written = config_reference.PAGE.read_text(encoding="utf-8")
    assert written == config_reference.current_page(), "run python -m tests.config_reference"


def test_the_tutorials_commands_do_what_it_says(tmp_path):
    script = "".join(
        re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = [tool("bash"), "-e", "-o", "pipefail", "-c", script]

    done = subprocess.run(
        shell, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert re.findall(r"^meal: (\w+)$", done.stdout, re.MULTILINE) == ["failure", "normal"]
    rows = csv.DictReader(cli("results", tmp_path / "tutorial/assayd.toml").stdout.splitlines())
    batches = [row for row in rows if row["kind"] == "process"]
    assert [row["status"] for row in batches] == ["ok", "suspect", "ok"]
    assert [float(row["low"]) < 9.5 < float(row["high"]) for row in batches] == [True, False, True]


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
