"""A long table is read in pieces, and only where it has grown."""

import os

import pytest

from assayio.sources.folder import reading, tables
from assayio.sources.folder.tree import Tree
from tests.adapters.sources.folder.support import HEADER, append, row

ROWS = 300


@pytest.fixture
def table(channel, monkeypatch):
    """It is many pieces long, and larger than any other file may be."""
    monkeypatch.setattr(tables, "PIECE_BYTES", 10_000)
    monkeypatch.setattr(tables, "_EDGE_BYTES", 500)
    monkeypatch.setattr(reading, "MAX_FILE_BYTES", 50_000)
    path = channel.folder / "table.csv"
    path.write_text(HEADER + "".join(map(row, range(ROWS))))
    os.utime(path, (1e9, 1e9))
    assert channel.watch().numbers == list(range(ROWS))
    return path


@pytest.fixture
def counts(monkeypatch):
    """The bytes of each read."""
    made, read = [], Tree.read
    monkeypatch.setattr(Tree, "read", lambda *arguments: made.append(arguments[-1]) or read(*arguments))
    return made


def test_only_what_was_added_is_read_also_after_a_restart_or_a_move(channel, table, counts):
    append(table, row(ROWS))
    channel.expect(*range(ROWS + 1))
    assert sum(counts) < 10_000
    for number, name in enumerate(["table.csv", "renamed.csv"], start=ROWS + 1):
        channel.stop()
        counts.clear()
        append(table, row(number))
        table.rename(table.with_name(name))
        assert channel.watch().numbers == list(range(number + 1))
        assert sum(counts) < 30_000 < table.with_name(name).stat().st_size / 5
    assert [each.position for each in channel.readings] == list(range(ROWS + 3))


@pytest.mark.parametrize("restart", [False, True])
def test_a_table_that_is_replaced_by_a_longer_one_loses_no_row(channel, table, restart):
    if restart:
        channel.stop()
    draft = channel.folder.parent / "draft"
    draft.write_text(HEADER + row(0) + "".join(map(row, range(ROWS, 2 * ROWS + 5))))
    draft.replace(table)
    (channel.start() if restart else channel).expect(*range(2 * ROWS + 5))


def test_a_line_longer_than_a_piece_holds_up_nothing(channel, table):
    append(table, "long," + "1," * 15_000 + "1\n" + row(ROWS))
    channel.expect(*range(ROWS), None, ROWS)
