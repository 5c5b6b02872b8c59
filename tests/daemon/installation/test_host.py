"""The host of the Windows service. All but its answers to Windows works anywhere."""

import json
import sys
import threading
from contextlib import contextmanager

from assayd.installation import host
from tests.end_to_end.harness import Site
from tests.support import ASSAYD, wait_for


@contextmanager
def hosted(command, folder, **timeouts):
    """Gives a function that returns the log's entries with an event."""
    log, stop = host.Log(folder), threading.Event()
    thread = threading.Thread(target=host.keep_running, args=(command, log, stop, host.Timeouts(**timeouts)))
    thread.start()

    def entries(event):
        lines = [line for path in log.files() for line in path.read_text("utf-8").splitlines()]
        return [json.loads(line) for line in lines if f'"event": "{event}' in line]

    try:
        yield entries
    finally:
        stop.set()
        thread.join()


def test_the_daemon_is_heard_and_stops_cleanly(tmp_path):
    site = Site(tmp_path)
    with hosted([*ASSAYD, "run", str(site.config)], tmp_path / "logs") as entries:
        wait_for(lambda: entries(host.READY), "the daemon")
        assert site.measure("first")["status"] == "ok"
    assert entries("ready")
    assert [entry["status"] for entry in entries(host.ENDED)] == [0]


def test_a_daemon_that_dies_or_is_missing_is_tried_again(tmp_path):
    for name, command in {"3": [sys.executable, "-c", "exit(3)"], "gone": [str(tmp_path / "gone")]}.items():
        with hosted(command, tmp_path / f"logs-{name}", restart=0.1) as entries:
            wait_for(lambda: len(entries(host.ENDED)) > 1, "a restart")
        assert name in str(entries(host.ENDED)[0]["status"])


def test_a_daemon_that_falls_silent_is_killed(tmp_path):
    command = [sys.executable, "-uc", "import time; print('READY=1\\nWATCHDOG=1'); time.sleep(600)"]
    with hosted(command, tmp_path, watchdog=0.2, stop=0.1, restart=0.1) as entries:
        wait_for(lambda: len(entries(host.READY)) > 1, "a restart")
    assert entries("the daemon hangs")


def test_the_log_keeps_its_newest_lines_while_someone_reads_it(tmp_path):
    log = host.Log(tmp_path, file_bytes=4, kept=3)
    log.write(b"0\n")
    with log.files()[0].open():
        for number in range(1, 9):
            log.write(b"%d\n" % number)
    log.write(b"9\n")
    assert b"".join(path.read_bytes() for path in log.files()).split() == [b"4", b"5", b"6", b"7", b"8", b"9"]
