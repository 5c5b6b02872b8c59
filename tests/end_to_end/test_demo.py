import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, cli, run_assayd


def test_the_demo_tells_its_story_with_true_predictions_on_every_channel(tmp_path):
    printed = run_assayd("demo", "--dir", tmp_path, "--listen", "127.0.0.1:0").stdout

    story = [
        "Steady",
        "changeover premium",
        "idle",
        "is drifting",
        "failed",
        "[channels.dryer.recalibrate]",
        "is accepted",
        "dryer is now normal",
    ]
    assert re.search(".*".join(map(re.escape, story)), printed, re.DOTALL), printed
    recovered = printed.partition("is accepted")[2]
    rows = re.findall(r"^(\S+) +\S+ +\w+ +([\d.]+) +([\d.]+) ", recovered, re.MULTILINE)
    assert {channel for channel, *_ in rows} == {"dryer", "mill", "dye-bath", "lc"}
    assert all(float(value) == pytest.approx(float(true), abs=0.25) for _, value, true in rows)
    cli("audit", tmp_path / "assayd.toml", "--verify")

    again = run_assayd("demo", "--dir", tmp_path, "--listen", "127.0.0.1:0", "--duration", 1).stdout
    assert "Steady" in again
    assert "recalibrate" not in (tmp_path / "assayd.toml").read_text()


def test_the_demo_overwrites_nobodys_files(tmp_path):
    (tmp_path / "assayd.toml").write_text("# mine\n")
    assert "would overwrite" in run_assayd("demo", "--dir", tmp_path, exit_code=1).stderr
    assert (tmp_path / "assayd.toml").read_text() == "# mine\n"


def test_the_wheel_holds_every_file_of_the_three_packages(tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    tracked = subprocess.check_output(
        ["git", "ls-files", "calibration", "adapters", "daemon"], cwd=ROOT, text=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {path.partition("/")[2] for path in tracked.splitlines()} <= set(wheel.namelist())
