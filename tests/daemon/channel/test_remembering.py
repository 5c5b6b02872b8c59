"""What a channel keeps through a renaming, a swap and a restored backup."""

import shutil

import pytest

from tests.daemon.channel.simulated_line import causes
from tests.end_to_end.harness import CHECK_STANDARD
from tests.support import cli


@pytest.mark.parametrize("while_running", [False, True])
def test_a_renamed_channel_keeps_its_failure_and_records_nothing_twice(line_with, while_running):
    line = line_with("", CHECK_STANDARD)
    files = [line.measure("CHECK1"), line.measure("a"), line.measure("CHECK2", protein=10)]
    if not while_running:
        line.stop()
    line.name = "mill"
    line.reload() if while_running else line.start()
    for file in files:
        line.export(file.name, file.spectrum)
    line.measure("b")
    assert "check_failed" in causes(line)
    assert {name: each.channel for name, each in line.stored().items()} == {
        **dict.fromkeys(("CHECK1", "a", "CHECK2"), "dryer"),
        "b": "mill",
    }
    assert line.doubted() == {"a"}


def test_a_failure_survives_a_new_name_with_a_new_calibration_or_a_renamed_standard(line_with):
    line = line_with("", CHECK_STANDARD)
    line.measure("CHECK1", protein=10)
    line.name, line.tables = "mill", CHECK_STANDARD.replace("flour", "bran")
    line.install("meal", 1)
    line.reload()
    assert "check_failed" in causes(line)
    line.measure("CHECK2")
    line.measure("a")
    assert causes(line) == []


def test_a_swap_withdraws_the_value_and_makes_the_checks_due_even_when_it_is_undone(line_with):
    line = line_with("", CHECK_STANDARD)
    line.measure("CHECK1")
    line.measure("a")
    for seed in (1, 0):
        line.install("meal", seed)
        line.reload()
        assert (line.view().published("protein"), causes(line)) == (None, ["check_overdue"])
    line.stop()
    line.keys = "products.maize = {}"
    line.start()
    assert (line.view().published("protein"), causes(line)) == (None, ["check_overdue"])
    line.measure("CHECK2")
    line.measure("b")
    assert (line.view().valid("protein"), causes(line)) == (True, [])


def restore(line):
    line.stop()
    shutil.rmtree(line.folder / "state")
    (line.folder / "backup").rename(line.folder / "state")


@pytest.mark.parametrize("marked_first", [False, True])
def test_a_marked_standard_is_not_published_after_a_restore(line_with, marked_first):
    line = line_with()
    line.stop()
    if marked_first:
        line.mark("standard")
    cli("backup", line.folder / "assayd.toml", line.folder / "backup")
    line.start()
    if not marked_first:
        line.mark("standard")
    standard = line.measure("s")
    restore(line)
    line.backlog = [standard]
    line.start()
    assert line.view().published("protein") is None
    assert line.stored()["s"].kind == ("standard" if marked_first else "process")
    line.measure("a")
    assert line.view().valid("protein")


def test_an_operator_s_product_from_a_backup_must_be_confirmed(line_with):
    line = line_with("products = { maize = {}, wheat = {} }")
    line.choose("maize")
    cli("backup", line.folder / "assayd.toml", line.folder / "backup")
    line.choose("wheat")
    restore(line)
    line.start()
    line.measure("a")
    assert line.view().published("protein") is None
    assert "product_unconfirmed" in causes(line)
    line.choose("wheat")
    line.measure("b")
    assert (line.view().valid("protein"), causes(line)) == (True, [])
