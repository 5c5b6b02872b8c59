"""No part of a file is taken for the whole."""

import os
import random
import subprocess

import pytest

from assayio.sources.folder.tree import Tree
from tests.adapters.sources.folder.support import HEADER, SETTLE, X, append, columns, row, values

NEVER = "1h"
LINE = len(columns(0)) // len(X)


def assert_exact(channel):
    for number, reading in zip(channel.numbers, channel.readings, strict=True):
        assert reading.spectrum.y.tolist() == list(map(float, values(number)))


def test_a_closed_file_does_not_wait_to_settle(heard):
    heard.watch(settle=NEVER, rescan=NEVER)
    (heard.folder / "a.csv").write_text(columns(1))
    heard.expect(1)


def test_a_new_subfolder_needs_no_rescan(heard):
    (heard.folder / "day").mkdir()
    heard.watch(rescan=NEVER)
    (heard.folder.parent / "staged").mkdir()
    (heard.folder.parent / "staged/a.csv").write_text(columns(1))
    (heard.folder.parent / "staged").replace(heard.folder / "day")
    heard.expect(1)


@pytest.mark.parametrize("cut", [3, 10 * LINE, 30 * LINE - 6, 35 * LINE, 40 * LINE - 6])
def test_a_writer_that_closes_between_pieces_gives_one_whole_spectrum(channel, cut):
    (channel.folder / "first.csv").write_text(columns(1))
    os.utime(channel.folder / "first.csv", (1e9, 1e9))
    channel.watch(settle="600ms")
    append(channel.folder / "a.csv", columns(2)[:cut])
    channel.run_for(0.06)
    append(channel.folder / "a.csv", columns(2)[cut:])
    channel.expect(1, 2)
    assert_exact(channel)


def test_a_usable_first_file_that_gains_lines_stays_one_measurement(heard):
    append(heard.watch().folder / "a.csv", columns(1)[: 35 * LINE])
    heard.expect(1)
    append(heard.folder / "a.csv", columns(1)[35 * LINE :])
    heard.until(lambda: heard.delivered >= 2 and not heard.health.backlog)
    assert heard.numbers == [1]


def test_an_open_file_may_stall_and_holds_up_no_other(heard):
    heard.watch()
    with (heard.folder / "slow.csv").open("w") as slow:
        print(columns(2)[: 30 * LINE - 6], end="", file=slow, flush=True)
        heard.run_for(3 * SETTLE)
        (heard.folder / "quick.csv").write_text(columns(1))
        heard.expect(1)
        slow.write(columns(2)[30 * LINE - 6 :])
    heard.expect(1, 2)
    assert_exact(heard)


def test_a_whole_file_that_is_never_closed_is_read(channel):
    channel.watch()
    with (channel.folder / "a.csv").open("w") as file:
        for piece in (columns(1)[:LINE], columns(1)[LINE:]):
            print(piece, end="", file=file, flush=True)
            channel.run_for(SETTLE / 3 if channel.events else 0)
        channel.expect(1)


def test_setting_only_the_modification_time_is_not_taken_for_an_open_writer(heard):
    path = heard.watch().folder / "a.csv"
    path.write_text(columns(1).rstrip())
    subprocess.run(["touch", "--no-create", "-m", "-d", "2020-01-01", path], check=True)
    heard.expect(1)


def test_a_last_line_without_its_end_is_taken_once_settled(channel):
    channel.watch()
    (channel.folder / "a.csv").write_text(columns(1).rstrip())
    channel.expect(1)
    (channel.folder / "table.csv").write_text(HEADER + row(2).rstrip())
    channel.expect(1, 2)
    append(channel.folder / "table.csv", "\n" + row(3))
    channel.expect(1, 2, 3)
    assert_exact(channel)


def test_a_table_gives_each_finished_row_once_while_it_grows(channel):
    table, text = channel.folder / "table.csv", "".join(map(row, range(1, 21)))
    table.write_text(HEADER + row(0))
    os.utime(table, (1e9, 1e9))
    channel.watch(settle="30s")
    cuts = sorted(random.Random(0).sample(range(len(text)), 25))
    for start, stop in zip([0, *cuts], [*cuts, len(text)], strict=True):
        append(table, text[start:stop])
        channel.expect(*range(1 + text.count("\n", 0, stop)))
    assert_exact(channel)
    assert channel.delivered == 21


def test_a_table_that_never_rests_is_read_all_the_same(channel):
    channel.watch()
    with (channel.folder / "table.csv").open("w", buffering=1) as table:
        table.write(HEADER)
        numbers = iter(range(10**6))
        channel.until(lambda: table.write(row(next(numbers))) and channel.recorded)
    channel.expect(*range(next(numbers)))


def test_a_table_that_gains_a_row_during_every_read_is_read_all_the_same(channel, monkeypatch):
    table, numbers, read = channel.folder / "table.csv", iter(range(1, 10**6)), Tree.read
    channel.watch()
    with monkeypatch.context() as patch:
        patch.setattr(Tree, "read", lambda *arguments: append(table, row(next(numbers))) or read(*arguments))
        table.write_text(HEADER + row(0))
        channel.until(lambda: channel.recorded)
        channel.stop()
    channel.watch().expect(*range(next(numbers)))
    assert_exact(channel)


def test_a_table_goes_on_after_a_restart_and_after_it_is_begun_anew(channel):
    table = channel.folder / "table.csv"
    table.write_text(HEADER + row(1))
    channel.watch().stop()
    append(table, row(2))
    assert channel.watch().numbers == [1, 2]
    table.write_text(HEADER + row(3))
    channel.expect(1, 2, 3)


def test_a_bad_row_costs_no_other(channel):
    (channel.folder / "table.csv").write_text(HEADER + row(1) + "s2,0.1,0.2\n" + row(3))
    assert channel.watch().numbers == [1, None, 3]
    assert "table.csv: line 3" in channel.readings[1].error


@pytest.mark.parametrize(("content", "cause"), [("", "empty"), ("no numbers here\n", "no spectrum")])
def test_an_unreadable_file_is_rejected_once_and_tried_again_when_it_changes(channel, content, cause):
    (channel.watch().folder / "a.csv").write_text(content)
    channel.expect(None)
    assert channel.readings[0].error.startswith("a.csv: ")
    assert cause in channel.readings[0].error
    assert channel.watch().numbers == [None]
    (channel.folder / "a.csv").write_text(columns(1))
    channel.expect(None, 1)


def test_a_huge_file_is_rejected_unread(channel):
    with (channel.folder / "video.csv").open("w") as file:
        file.seek(2**33)
        file.write(" ")
    assert channel.watch().numbers == [None]
    assert "larger than 256 MB" in channel.readings[0].error


@pytest.mark.parametrize("marker", ["a.csv.done", "a.done"])
def test_with_a_marker_a_writer_may_stall_for_any_time(channel, marker):
    path = channel.watch(marker=".done").folder / "a.csv"
    for number in (1, 2):
        channel.run_for(0.02)  # so that the old marker is older even by a coarse clock
        path.write_text(columns(number)[: 10 * LINE])
        channel.run_for(2 * SETTLE)
        append(path, columns(number)[10 * LINE :])
        channel.run_for(2 * SETTLE)
        assert channel.numbers == list(range(1, number))
        (channel.folder / marker).touch()
        channel.expect(*range(1, number + 1))
    assert_exact(channel)


def test_a_fresh_file_is_waited_for_at_the_start(channel):
    path = channel.folder / "a.csv"
    path.write_text(columns(1)[: 10 * LINE])
    channel.start(settle="600ms").until(lambda: channel.health.backlog)
    assert not channel.source.drained()
    append(path, columns(1)[10 * LINE :])
    channel.until(channel.source.drained)
    assert channel.numbers == [1]
    assert_exact(channel)
