"""Folders that vanish or hang, missing rights, floods, and clocks that are wrong."""

import errno
import os
import shutil
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from watchdog.events import EventsLostEvent

from assayio.sources.base import FileStamp
from assayio.sources.folder import FolderSettings, events, intake, reading, tree
from assayio.sources.folder.names import Names
from assayio.sources.folder.rescan import Rescanner
from assayio.sources.folder.stamps import StampBook, changed_ns
from assayio.sources.folder.waiting import Arrival
from tests.adapters.sources.folder.support import HEADER, append, columns, row
from tests.support import wait_for


def test_a_missing_folder_is_down_until_it_is_made(channel):
    channel.folder.rmdir()
    channel.watch()
    assert not channel.health.up
    assert f"{channel.folder} does not exist" in channel.health.reason
    channel.folder.mkdir()
    (channel.folder / "a.csv").write_text(columns(1))
    channel.expect(1)
    assert channel.health.up


@pytest.mark.parametrize("noticed", [True, False], ids=["for a while", "at once"])
@pytest.mark.parametrize(
    "remove",
    [shutil.rmtree, lambda folder: folder.rename(folder.with_name("gone"))],
    ids=["deleted", "renamed"],
)
def test_a_folder_that_returns_with_new_inodes_and_times_replays_nothing(channel, remove, noticed):
    if sys.platform == "win32" and remove is shutil.rmtree:
        pytest.skip("Windows may keep a deleted folder for as long as it is watched or listed")
    (channel.folder / "a.csv").write_text(columns(1))
    remove(channel.watch().folder)
    channel.until(lambda: not noticed or not channel.health.up)
    channel.folder.mkdir()
    (channel.folder / "a.csv").write_text(columns(1))
    channel.until(lambda: channel.delivered >= 2)
    (channel.folder / "b.csv").write_text(columns(2))
    channel.expect(1, 2)


@pytest.mark.parametrize("slow", [False, True], ids=["prompt threads", "slow threads"])
def test_outages_leave_no_thread_or_descriptor_behind(heard, monkeypatch, slow):
    from watchdog.observers.inotify_c import InotifyFD

    if slow:
        run = InotifyFD.run
        monkeypatch.setattr(InotifyFD, "run", lambda reader: (reader.stopped_event.wait(), run(reader)))

    def held():
        return threading.active_count(), len(list(Path("/proc/self/fd").iterdir()))

    before = held()
    heard.watch()
    for _ in range(3):
        heard.folder.rmdir()
        heard.until(lambda: not heard.health.up)
        heard.folder.mkdir()
        heard.until(lambda: heard.health.up)
    heard.stop()
    wait_for(lambda: all(now <= then for now, then in zip(held(), before, strict=True)), "their release", 10)


def test_a_share_that_hangs_is_reported_and_blocks_no_caller(channel, monkeypatch):
    answers, lstat = threading.Event(), os.lstat
    monkeypatch.setattr(tree, "HUNG_SECONDS", 0.1)
    channel.watch()

    def hanging(path, **options):
        if os.fsdecode(path).startswith(str(channel.folder)):
            answers.wait()
        return lstat(path, **options)

    monkeypatch.setattr(os, "lstat", hanging)
    try:
        (channel.folder / "a.csv").write_text(columns(1))
        channel.until(lambda: "does not answer" in channel.health.reason)
        channel.watch()  # closes the hung source, and doesn't wait for ever on the new one
        assert not channel.health.up
    finally:
        answers.set()
    channel.expect(1)
    channel.until(lambda: channel.health.up)


def test_a_read_error_is_the_shares_fault_and_rejects_nothing(channel, monkeypatch):
    def failing(*_):
        raise OSError(errno.EIO, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr("assayio.sources.folder.tree.Tree.read", failing)
        (channel.watch().folder / "a.csv").write_text(columns(1))
        channel.until(lambda: "a.csv" in channel.health.reason)
    channel.expect(1)
    channel.until(lambda: channel.health.up)


def test_a_reader_that_fails_costs_only_its_file(channel, monkeypatch):
    decode = reading.decode
    monkeypatch.setattr(
        reading, "decode", lambda data, name, **rest: 1 / 0 if name == "a.csv" else decode(data, name, **rest)
    )
    for number, name in enumerate(["a.csv", "b.csv"]):
        (channel.folder / name).write_text(columns(number))
        os.utime(channel.folder / name, (1e9, 1e9 + number))
    assert channel.watch().numbers == [None, 1]
    assert "ZeroDivisionError" in channel.readings[0].error


@contextmanager
def ordinary_user(channel):
    """Permissions mean nothing to root, and pytest's own folders are closed to everyone else."""
    if sys.platform == "win32":
        pytest.skip("chmod takes no right to read on Windows")
    root = os.geteuid() == 0
    (channel.folder / "warm-up.csv").write_text(columns(0))  # imports what the user could not
    channel.watch().stop()
    channel.recorded.clear()
    if root:
        os.seteuid(65534)
    try:
        with tempfile.TemporaryDirectory() as folder:
            channel.folder = Path(folder)
            yield
            channel.stop()
    finally:
        if root:
            os.seteuid(0)


def test_a_file_without_permission_is_rejected_once_and_read_when_allowed(channel):
    with ordinary_user(channel):
        path = channel.folder / "a.csv"
        path.write_text(columns(1))
        path.chmod(0)
        assert channel.watch().watch().numbers == [None]
        assert "a.csv: no permission" in channel.readings[0].error
        path.chmod(0o600)
        channel.expect(None, 1)


def test_a_subfolder_without_permission_is_named_and_stops_no_other(channel):
    with ordinary_user(channel):
        locked = channel.folder / "locked"
        locked.mkdir()
        (locked / "b.csv").write_text(columns(2))
        locked.chmod(0)
        (channel.watch().folder / "a.csv").write_text(columns(1))
        channel.expect(1)
        assert channel.health.reason.startswith("locked in ")
        locked.chmod(0o700)
        channel.expect(1, 2)
        channel.until(lambda: channel.health.up)


@pytest.mark.parametrize("running", [True, False], ids=["while it runs", "before the start"])
def test_a_burst_longer_than_the_line_is_delivered_once_in_order(channel, monkeypatch, running):
    monkeypatch.setattr(intake, "_ROOM", 50)
    if running:
        channel.watch()
    for number in range(1200):
        (channel.folder / f"{number}.csv").write_text(columns(number))
    if not running:
        channel.start()
        wait_for(lambda: channel.health.backlog >= 1200, "every file to be counted")
    assert 0 < len(channel.source.poll(30)) <= 200
    (channel.folder / "1200.csv").write_text(columns(1200))
    if not running:
        channel.until(channel.source.drained)
        assert len(channel.recorded) >= 1200
    channel.expect(*range(1201))
    channel.until(lambda: not channel.health.backlog)


def test_a_sweep_lets_no_new_file_overtake_those_that_wait_for_a_listing(tmp_path):
    (folder := tree.Tree(tmp_path)).locate()
    found, names = [], Names(FolderSettings(type="folder", path=tmp_path))
    rescanner = Rescanner(folder, names, StampBook(), 0.0, lambda path, *_: found.append(path) or True)
    list(rescanner.survey(watched=False))
    for number in range(20):
        (tmp_path / f"{number}.csv").write_text(columns(number))
    os.utime(tmp_path, (2e9, 2e9))
    for _ in ("sweep", "listing"):
        rescanner.work(time.monotonic())
        rescanner.report()
    assert found == [b"%d.csv" % number for number in range(20)]


def test_a_file_of_the_backlog_is_awaited_though_a_rescan_told_of_it_first(tmp_path):
    (path := tmp_path / "a.csv").write_text(columns(1))
    queue = intake.Intake(tree.Tree(tmp_path), StampBook(), None, 1.0, reading.Interpreter(None, None))
    for initial in (False, True, True):
        queue.notice(b"a.csv", path.stat(), events.Sign.FOUND, Arrival(None, 0.0), initial=initial)
        assert queue.awaits_initial == initial
    queue.drop(b"a.csv")
    assert not queue.awaits_initial


def test_a_long_table_gets_its_stamp_with_its_last_rows(channel):
    (channel.folder / "table.csv").write_text(HEADER + "".join(map(row, range(450))))
    (first,) = channel.start().source.poll(30)
    assert (len(first.readings), first.stamp) == (200, None)
    channel.expect(*range(450))
    assert list(channel.stamps) == [b"table.csv"]


def test_after_lost_events_everything_is_looked_at_and_events_come_back(heard, monkeypatch):
    heard.watch(rescan="1h")
    append(heard.folder / "a.csv", columns(1))
    heard.expect(1)
    dispatch = events.Watch.dispatch
    with monkeypatch.context() as patch:
        patch.setattr(events.Watch, "dispatch", lambda watch, _: dispatch(watch, EventsLostEvent("")))
        (heard.folder / "a.csv").write_text(columns(2))
        heard.expect(1, 2)
    (heard.folder / "b.csv").write_text(columns(3))
    heard.expect(1, 2, 3)


def test_without_watches_to_spare_rescans_take_over(heard, monkeypatch):
    def exhausted(_):
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    monkeypatch.setattr("watchdog.observers.api.BaseObserver.start", exhausted)
    (heard.watch().folder / "a.csv").write_text(columns(1))
    heard.expect(1)
    assert heard.health.up


@pytest.mark.parametrize("error", [-86400.5, 86400.5], ids=["behind", "ahead"])
@pytest.mark.parametrize("whose", ["share", "machine"])
def test_a_wrong_clock_neither_hurries_nor_holds_a_file(channel, monkeypatch, whose, error):
    channel.watch(settle="600ms")
    true_time = time.time
    if whose == "machine":
        monkeypatch.setattr(time, "time", lambda: true_time() + error)
    for piece in (columns(1)[:100], columns(1)[100:]):
        append(channel.folder / "a.csv", piece)
        if whose == "share":
            os.utime(channel.folder / "a.csv", (true_time() + error,) * 2)
        channel.run_for(0.06)
    channel.expect(1)


def test_the_stamp_book_forgets_only_files_that_a_whole_round_missed(tmp_path):
    book, status, paths = StampBook(), tmp_path.stat(), [b"%d.csv" % number for number in range(2000)]
    for path in paths:
        book.remember(FileStamp(path, status.st_size, changed_ns(status)))
    book.remember(FileStamp(paths[0], status.st_size + 1, changed_ns(status)))
    book.begin_round()
    assert [book.confirm(path, status) for path in paths[::2]] == [False] + [True] * 999
    book.forget_unseen()
    assert [path for path in paths if path in book] == paths[::2]
