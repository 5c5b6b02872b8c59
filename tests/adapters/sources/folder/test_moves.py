"""A file is the same measurement wherever it goes, and a frozen instrument's next file is not."""

import os
import shutil

import pytest

from tests.adapters.sources.folder.support import HEADER, append, columns, row


def export(channel, name, text, age=1000):
    path = channel.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9 - age,) * 2)
    return path


def seen(channel, *names):
    channel.until(lambda: {name.encode() for name in names} <= channel.stamps.keys())


def copy_with_its_time(old, new):
    shutil.copyfile(old, new)
    shutil.copystat(old, new)


def copy_and_delete(old, new):
    shutil.copyfile(old, new)
    old.unlink()


@pytest.mark.parametrize("move", [os.rename, copy_with_its_time, copy_and_delete])
@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_files_that_go_into_an_archive_are_not_recorded_again(channel, move, running):
    texts = {"a.csv": columns(1), "t.csv": HEADER + row(2) + ",1,2\n", "bad.csv": "no\n", "b.csv": columns(3)}
    for age, (name, text) in enumerate(texts.items()):
        export(channel, name, text, -age)
    assert channel.watch().numbers == [1, 2, None, None, 3]
    if not running:
        channel.stop()
    (channel.folder / "archive").mkdir()
    for name in texts:
        move(channel.folder / name, channel.folder / "archive" / name)
    seen(channel if running else channel.start(), *(f"archive/{name}" for name in texts))
    assert channel.numbers == [1, 2, None, None, 3]


def test_a_file_is_followed_through_renames_and_a_restore(channel):
    path = export(channel, "day/a.csv", columns(1))
    channel.watch()
    path.rename(path.with_name("done.csv"))
    seen(channel, "day/done.csv")
    path.parent.rename(channel.folder / "2026")
    seen(channel, "2026/done.csv")
    channel.stop()
    shutil.rmtree(channel.folder / "2026")
    export(channel, "restored/done.csv", columns(1), age=0)
    export(channel, "day/a.csv", columns(1), age=0)
    assert channel.watch().numbers == [1]


@pytest.mark.parametrize("cleared", [False, True])
def test_a_frozen_instrument_is_recorded_under_each_new_name(channel, cleared):
    channel.watch()
    for number in range(3):
        path = export(channel, f"{number}.csv", columns(1), age=-number)
        channel.expect(*[1] * (number + 1))
        if cleared:
            path.unlink()


def test_a_frozen_instrument_with_a_folder_for_each_run_is_recorded(channel):
    for number in range(3):
        export(channel, f"run{number}/data.csv", columns(1), age=-number)
        assert channel.watch().numbers == [1] * (number + 1)


def test_a_copy_under_a_new_name_is_left_for_the_channel_to_judge(channel):
    copy_with_its_time(export(channel, "a.csv", columns(1)), channel.folder / "b.csv")
    assert channel.watch().numbers == [1, 1]


@pytest.mark.parametrize("unread", [[], [3]])
@pytest.mark.parametrize("put_aside", [os.rename, shutil.copyfile])
def test_a_table_that_is_put_aside_gives_only_its_unread_rows(channel, put_aside, unread):
    table = export(channel, "table.csv", HEADER + row(1) + row(2))
    channel.watch().stop()
    for number in unread:
        append(table, row(number))
    put_aside(table, channel.folder / "monday.csv")
    table.write_text(HEADER + row(4))
    assert sorted(channel.watch().numbers) == [1, 2, *unread, 4]
