"""What Windows does differently: locks, shares, code pages, times and wildcards."""

import csv
import shutil
import tempfile
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient

from assayd.config.watcher import ConfigWatcher
from assayd.errors import ConfigError
from assayd.store import lock
from assayd.support import clock, files
from tests.end_to_end.harness import Site
from tests.support import WINDOWS, WINE, cli, free_port, run_assayd, wait_for

pytestmark = pytest.mark.skipif(not WINDOWS, reason="this is for Windows: see `make test-windows`")


@contextmanager
def locked(path):
    """Open for writing and shared with nobody, as many Windows programs hold the file that they save."""
    import _winapi

    handle = _winapi.CreateFile(str(path), _winapi.GENERIC_WRITE, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def test_a_channel_from_its_first_file_to_a_clean_stop(tmp_path):
    site = Site(tmp_path / "Mühle 磨")
    site.configure(
        f'[outputs.modbus]\nlisten = "127.0.0.1:{(port := free_port())}"\naddresses.dryer.protein = 100'
    )
    with site, locked(site.drop("held")):
        site.start()
        assert site.measure("renamed")["status"] == "ok"
        with ModbusTcpClient("127.0.0.1", port=port) as plc:
            wait_for(
                lambda: plc.connect() and plc.read_input_registers(102).registers == [192], "a good value"
            )
        shutil.copy2(site.drop("../copied"), site.exports)
        site.result_of("copied")
        assert lock.is_held(site.state)
        assert site.stop() == 0
    cli("run", site.config, "--once")
    assert [(row["sample"], row["status"]) for row in site.results()] == [
        (name, "ok") for name in ("renamed", "copied", "held")
    ]


def test_a_config_that_its_editor_still_holds_is_read_once_it_is_let_go(tmp_path):
    watcher = ConfigWatcher((site := Site(tmp_path)).config)
    with locked(site.config):
        with pytest.raises(ConfigError):
            watcher.load()
        assert [watcher.due(), watcher.due()] == [False, False]
    assert watcher.due()
    watcher.load()
    assert [watcher.due(), watcher.due()] == [False, False]


def test_a_file_is_replaced_once_its_reader_is_done(tmp_path, monkeypatch):
    (path := tmp_path / "address.json").write_text("old")
    reader = path.open()
    monkeypatch.setattr(files.time, "sleep", lambda _: reader.close())
    files.write_durably(path, b"new")
    assert (path.read_text(), reader.closed, list(tmp_path.iterdir())) == ("new", True, [path])


@pytest.mark.skipif(not WINE, reason="the share is that of tests/windows/wine")
def test_exports_and_backups_on_a_share(tmp_path):
    site = Site(tmp_path)
    with tempfile.TemporaryDirectory(dir=r"\\nir-pc\share") as share:
        shutil.copy(site.drop("first"), share)
        site.config.unlink()
        cli("init", tmp_path, "--calibration", tmp_path / "meal.assay", "--folder", share)
        cli("run", site.config, "--once")
        cli("backup", site.config, Path(share, "backup #1"))
    assert [(row["sample"], row["status"]) for row in site.results()] == [("first", "ok")]


def test_wildcards_brackets_and_other_scripts_on_the_command_line(tmp_path):
    site = Site(tmp_path)
    for name in ("磨 1", "run1", "run[1]"):
        site.drop(name)
    words = "predict", "meal.assay", r"exports\磨*.csv", r"exports\run[1].csv"
    rows = csv.DictReader(run_assayd(*words, cwd=tmp_path).stdout.splitlines())
    assert [row["sample"] for row in rows] == ["磨 1", "run[1]"]


def test_time_zones_and_times_before_1970():
    twice = datetime(2026, 10, 25, 2, 30)
    times = [clock.iso(clock.unix_time(twice, "Europe/Berlin", near)) for near in (0, 2e9)]
    assert times == ["2026-10-25T00:30:00.000000Z", "2026-10-25T01:30:00.000000Z"]
    assert clock.readable(clock.unix_time(datetime(1926, 6, 15, 12), None, 0)).startswith("1926-06-1")
