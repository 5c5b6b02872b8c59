"""Which files are read, in what order, and under what identity."""

import os
import shutil
import sys
import time

import pytest
from pydantic import ValidationError

from assayio.sources.folder import FolderSettings, rescan
from tests.adapters.sources.folder.support import HEADER, X, append, columns, row, values
from tests.support import rename_over


def put(channel, name, number, modified=None):
    path = channel.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(columns(number))
    if modified:
        os.utime(path, (modified, modified))
    return path


def test_a_new_file_is_delivered_as_written_and_left_untouched(channel):
    path = put(channel.watch(), "batch 7.csv", 1)
    before = path.stat()
    channel.expect(1)
    (reading,) = channel.readings
    assert (reading.origin, reading.sample) == ("batch 7.csv", "batch 7")
    assert reading.written_at == pytest.approx(before.st_mtime, abs=1e-5)
    assert reading.spectrum.x.tolist() == X.tolist()
    assert reading.spectrum.y.tolist() == list(map(float, values(1)))
    assert (list(channel.folder.iterdir()), path.stat().st_ctime_ns) == ([path], before.st_ctime_ns)


@pytest.mark.parametrize("name", ["a.csv", "new/a.csv", "old.csv", "table.csv"])
def test_a_reading_tells_between_which_times_it_came(channel, name):
    put(channel, "old.csv", 1, modified=1e9)
    (channel.folder / "table.csv").write_text(HEADER + row(2))
    channel.watch(settle="300ms")
    assert [reading.absent_at for reading in channel.readings] == [None, None]
    watched_from = time.time()
    channel.run_for(0.2)
    before = time.time()
    if name == "table.csv":
        append(channel.folder / name, row(3))
    else:
        put(channel, name, 3)
    after = time.time()
    channel.expect(1, 2, 3)
    reading = channel.readings[-1]
    assert watched_from - 0.1 < reading.absent_at <= after + channel.events  # an event takes time to be heard
    assert before <= reading.noticed_at >= reading.absent_at
    if not channel.events and name != "table.csv":
        assert reading.noticed_at < time.time() - 0.29


def test_a_backlog_comes_oldest_first_across_subfolders(channel):
    for number in (3, 1, 4, 2, 5):
        put(channel, f"day{number % 2}/{9 - number}.csv", number, modified=1e9 + number)
    assert channel.watch().numbers == [1, 2, 3, 4, 5]
    assert channel.health.backlog == 0


def test_files_of_one_age_come_in_the_order_of_their_numbers(channel):
    for number in reversed(range(12)):
        put(channel, f"run{number}.csv", number, modified=1e9)
    assert channel.watch().numbers == list(range(12))


def test_a_restart_reads_only_what_came_or_changed_meanwhile(channel):
    put(channel, "a.csv", 1, modified=1e9)
    put(channel, "b.csv", 2, modified=1e9 + 1)
    channel.watch().stop()
    put(channel, "b.csv", 3, modified=1e9 + 1)
    put(channel, "c.csv", 4)
    assert channel.watch().numbers == [1, 2, 3, 4]
    assert channel.delivered == 4


def test_what_was_not_acknowledged_comes_again_under_the_same_identity(channel):
    put(channel, "a.csv", 1)
    (delivery,) = channel.start().source.poll(30)
    assert (channel.health.backlog, channel.source.drained()) == (1, False)
    assert list(channel.watch().recorded) == [delivery.readings[0].identity]


def test_identities_never_change_between_releases(channel):
    put(channel, "day/a.csv", 1)
    assert [identity.hex() for identity in channel.watch().recorded] == ["b968ec6836dd2ce4689e003aa685a9a8"]


def test_equal_spectra_under_two_names_or_in_two_rows_are_separate(channel):
    put(channel, "a.csv", 1)
    put(channel, "b.csv", 1)
    (channel.folder / "table.csv").write_text(HEADER + row(1) + row(1))
    assert channel.watch().numbers == [1, 1, 1, 1]


def test_a_touched_file_is_the_same_measurement(channel):
    path = put(channel, "a.csv", 1)
    channel.watch()
    os.utime(path, (1e9, 1e9))
    channel.until(lambda: channel.delivered == 2)
    assert channel.numbers == [1]


@pytest.mark.parametrize("draft", ["exports/a.csv.tmp", "exports/.a.csv.Xy12", "elsewhere.csv"])
def test_a_file_that_is_renamed_into_place_is_read_once(channel, draft):
    channel.watch()
    for number in (1, 2):
        (channel.folder.parent / draft).write_text(columns(number))
        rename_over(channel.folder.parent / draft, channel.folder / "a.csv")
        channel.expect(*range(1, number + 1))
    assert {reading.origin for reading in channel.readings} == {"a.csv"}


@pytest.mark.parametrize("text", [columns, lambda number: HEADER + row(number)], ids=["columns", "table"])
def test_one_name_is_overwritten_again_and_again_with_the_same_size_and_time(channel, text):
    channel.watch()
    for number in range(1, 7):
        (channel.folder / "last.csv").write_text(text(number))
        os.utime(channel.folder / "last.csv", (1e9, 1e9))
        channel.expect(*range(1, number + 1))


def test_a_long_quiet_name_is_overwritten_among_many(channel, monkeypatch):
    monkeypatch.setattr(rescan, "_SWEEP_SHARE", 0.2)  # or a slow file system makes sweeps half a minute apart
    for number in range(100):
        put(channel, f"{number}.csv", number, modified=1e9 + number)
    channel.watch()
    put(channel, "0.csv", 100)
    channel.expect(*range(101))


def test_subfolders_are_followed_when_made_moved_in_or_replaced(channel):
    put(channel.watch(), "2026/03/a.csv", 1)
    channel.expect(1)
    put(channel, "../staged/deep/b.csv", 2)
    (channel.folder.parent / "staged").rename(channel.folder / "moved")
    channel.expect(1, 2)
    put(channel, "moved/deep/c.csv", 3)
    channel.expect(1, 2, 3)
    shutil.rmtree(channel.folder / "2026")
    put(channel, "2026/03/a.csv", 4)
    channel.expect(1, 2, 3, 4)
    assert channel.readings[1].origin == "moved/deep/b.csv"


NAMES = ["a.csv", "B.CSV", "c.txt", "old/d.csv", "new/e.csv", "f.tmp", ".g.csv", "~$h.csv", "Thumbs.db"]


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({}, "a.csv B.CSV c.txt old/d.csv new/e.csv"),
        ({"pattern": "*.csv", "recursive": False}, "a.csv B.CSV"),
        ({"pattern": "**/*.csv", "exclude": "old"}, "a.csv B.CSV new/e.csv"),
        ({"pattern": ["new/*", "*.txt"]}, "c.txt new/e.csv"),
        ({"pattern": "*.tmp"}, "f.tmp"),
    ],
)
def test_patterns_choose_the_files(channel, settings, wanted):
    channel.watch(**settings)
    for name in NAMES:
        put(channel, name, 1)
    channel.until(lambda: len(channel.recorded) >= len(wanted.split()))
    assert {reading.origin for reading in channel.watch(**settings).readings} == set(wanted.split())


def test_names_in_other_scripts_and_undecodable_ones(channel):
    names = {"проба 試料.csv": "проба 試料.csv"}
    if sys.platform != "win32":  # which allows no such names
        names |= {os.fsdecode(b"caf%c.csv" % byte): f"caf\\x{byte:x}.csv" for byte in b"\xe8\xe9"}
        names["two\nlines.csv"] = "two\nlines.csv"
    channel.watch()
    for name in names:
        put(channel, name, 1)
    channel.expect(*[1] * len(names))
    origins = {reading.origin for reading in channel.watch().readings}
    assert origins == set(names.values())
    assert len(channel.recorded) == len(names)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no FIFOs, and links need a privilege")
def test_links_and_special_files_neither_double_nor_block(channel):
    channel.watch()
    os.mkfifo(channel.folder / "pipe.csv")
    (channel.folder / "loop").symlink_to(channel.folder)
    (channel.folder / "broken.csv").symlink_to("nowhere")
    (channel.folder / "latest.csv").symlink_to(put(channel, "a.csv", 1))
    channel.expect(1)
    (channel.folder / "linked.csv").symlink_to(put(channel, "../outside.csv", 2))
    channel.expect(1, 2)
    os.link(put(channel, "../other.csv", 3), channel.folder / "hard.csv")
    channel.expect(1, 2, 3)
    assert channel.watch().numbers == [1, 2, 3]


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [({"pattern": []}, r"\*\.csv"), ({"marker": "*.done"}, "ending"), ({"rescan": "0s"}, "10ms")],
)
def test_senseless_settings_are_refused(settings, remedy):
    with pytest.raises(ValidationError, match=remedy):
        FolderSettings(type="folder", path="exports", **settings)
