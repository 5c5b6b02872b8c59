"""Instruments' clocks are wrong all the time."""

from dataclasses import replace

import numpy as np
import pytest

from tests.daemon.channel.simulated_line import causes
from tests.end_to_end.harness import CHECK_STANDARD

HOUR = 3600


def settle(line, offset):
    line.offset = offset
    for number in range(4):
        line.measure(f"at{line.now}-{number}")


@pytest.mark.parametrize("offset", [-HOUR, HOUR])
@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize("folder_on_instrument", [False, True])
def test_a_mark_falls_on_its_measurement_whatever_the_clock_says(
    line_with, offset, learnt, folder_on_instrument
):
    line = line_with(folder_on_instrument=folder_on_instrument)
    settle(line, offset if learnt else 0)
    line.offset = offset
    line.mark("standard")
    line.measure("first")
    line.measure("second")
    assert [line.stored()[name].kind for name in ("first", "second")] == ["standard", "process"]


@pytest.mark.parametrize("offset", [-HOUR, 0, HOUR])
def test_the_offset_is_learnt_from_arrivals_and_values_stay_live(line_with, offset):
    line = line_with()
    settle(line, offset)
    assert line.view().memory.timeline.offset == pytest.approx(offset, abs=1.5)
    assert line.view().valid("protein")
    line.stop()
    line.start()
    assert line.view().memory.timeline.offset == pytest.approx(offset, abs=1.5)


@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize("folder_on_instrument", [False, True])
def test_a_backlog_from_a_fast_clock_is_not_live_and_teaches_no_offset(
    line_with, learnt, folder_on_instrument
):
    line = line_with(folder_on_instrument=folder_on_instrument)
    settle(line, 2 * HOUR if learnt else 0)
    line.stop()
    settle(line, 2 * HOUR)
    line.wait(HOUR)
    line.start()
    assert line.view().published("protein") is None
    assert line.view().memory.timeline.offset == pytest.approx(2 * HOUR * learnt, abs=1.5)


def test_a_failure_counts_after_the_clock_went_back_and_a_later_pass_clears_it(line_with):
    line = line_with("", CHECK_STANDARD)
    settle(line, 0)
    line.measure("CHECK1")
    line.measure("before")
    line.offset = -HOUR
    line.measure("CHECK2", protein=10)
    assert "check_failed" in causes(line)
    assert not line.view().valid("protein")
    assert "before" in line.doubted()
    line.measure("CHECK3")
    settle(line, -HOUR)
    assert line.view().valid("protein")
    assert line.view().valued.sample not in line.doubted()


@pytest.mark.parametrize("states_time", [False, True])
def test_a_copy_of_an_old_pass_clears_no_failure_even_after_a_restart(line_with, states_time):
    line = line_with("", CHECK_STANDARD, states_time=states_time)
    passed = line.measure("CHECK1")
    line.measure("CHECK2", protein=10)
    line.stop()
    line.start()
    line.wait(60)
    line.export("CHECK3", passed.spectrum)
    assert "check_failed" in causes(line)


def test_a_copy_takes_no_mark_and_is_not_a_fresh_value(line_with):
    line = line_with()
    old = line.measure("old")
    line.measure("new")
    line.mark("standard")
    line.export("copy", old.spectrum)
    line.measure("marked")
    stored = line.stored()
    assert (stored["copy"].status, stored["marked"].kind) == ("suspect", "standard")
    assert line.view().valued.sample == "new"


def test_doubt_follows_the_order_of_measuring_not_of_arrival(line_with):
    line = line_with("", CHECK_STANDARD)
    line.stop()
    for name in ("early", "CHECK1", "between", "CHECK-bad", "during", "CHECK3", "late"):
        line.measure(name, protein=10 if name == "CHECK-bad" else 9)
    files, line.backlog = {file.name: file for file in line.backlog}, []
    line.wait(60)
    for name in ("between", "CHECK1", "early", "late", "during", "CHECK-bad", "CHECK3"):
        line.wait(1)
        line.export(name, files[name].spectrum)
    line.start()
    assert line.doubted() == {"between", "during"}
    assert line.view().valid("protein")


@pytest.mark.parametrize(
    ("ages", "marked"),
    [
        ((20, 0, 0), (True, True, False)),
        ((900, 890, 0, 0), (True, False, True, False)),
        ((HOUR, HOUR - 120, HOUR - 240), (True, False, False)),
    ],
)
def test_old_files_use_up_no_mark_and_a_slow_clock_only_one(line_with, ages, marked):
    line = line_with()
    line.mark("standard")
    for number, age in enumerate(ages):
        line.wait(1)
        line.export(f"s{number}", line.spectrum(age))
    assert tuple(each.kind == "standard" for each in line.stored().values()) == marked


@pytest.mark.parametrize("age", [None, 2])
def test_a_file_from_just_before_a_mark_does_not_take_it_for_being_found_late(line_with, age):
    line = line_with()
    line.mark("standard")
    line.export("before", line.spectrum(age), written_at=line.now - 1.5, unseen_for=5)
    line.measure("after")
    assert [each.kind for each in line.stored().values()] == ["process", "standard"]


def test_a_run_that_was_injected_before_a_mark_does_not_take_it(line_with):
    line = line_with()
    line.wait(1000)
    line.mark("standard")
    for name in ("before", "after"):
        line.wait(500 if name == "before" else 610)
        one = line.spectrum(600)
        line.export(name, replace(one, y=np.array([one.y, one.y]), times=np.array([0.0, 10.0])))
    assert [each.kind for each in line.stored().values()] == ["process", "standard"]


def test_a_fast_clock_that_is_set_right_between_two_backlogs_holds_nothing_up(line_with):
    line = line_with("", CHECK_STANDARD)
    for line.offset, protein in ((HOUR, 10), (0, 9)):
        line.stop()
        line.measure(f"CHECK{protein}", protein=protein)
        line.measure(f"s{protein}")
        line.start()
    assert (line.view().valid("protein"), line.view().valued.sample) == (True, "s9")


def test_whole_seconds_do_not_put_a_file_before_one_that_it_followed(line_with):
    line = line_with("", CHECK_STANDARD)
    line.export("CHECK1", line.spectrum(protein=10))
    for name in ("CHECK2", "a"):
        line.wait(0.3)
        line.export(name, line.spectrum(0))
    assert (line.view().valid("protein"), causes(line)) == (True, [])


def test_a_backlog_that_is_copied_in_suggests_no_offset(line_with):
    line = line_with()
    for age in (900, 600, 300):
        line.export(f"s{age}", line.spectrum(age))
    assert line.view().memory.timeline.offset is None


def test_doubt_is_the_same_when_a_backlog_arrives_backwards(line_with):
    line = line_with("", CHECK_STANDARD)
    line.stop()
    for age, name in enumerate(("late", "CHECK3", "CHECK-bad", "between", "CHECK1", "early"), start=5):
        line.wait(1)
        line.export(name, line.spectrum(20 * age, protein=10 if name == "CHECK-bad" else 9))
    line.start()
    assert line.doubted() == {"between"}


def test_a_clock_that_went_back_within_a_backlog_hides_no_doubt(line_with):
    line = line_with("", CHECK_STANDARD)
    line.stop()
    line.measure("CHECK1")
    line.measure("before")
    line.offset = -HOUR
    line.measure("CHECK2", protein=10)
    line.measure("CHECK3")
    line.start()
    assert (line.doubted(), line.view().valid("protein")) == ({"before"}, False)


def test_a_mark_that_waits_again_does_not_swallow_a_failed_check(line_with):
    line = line_with("", CHECK_STANDARD)
    line.mark("standard")
    line.offset = -HOUR
    line.measure("perhaps an old file")
    line.offset = 0
    line.measure("CHECK1", protein=10)
    assert "check_failed" in causes(line)


def test_a_backlog_dated_in_the_future_does_not_use_up_a_mark(line_with):
    line = line_with(folder_on_instrument=True)
    line.stop()
    settle(line, HOUR)
    line.mark("standard")
    line.start()
    line.measure("marked")
    line.measure("next")
    assert [line.stored()[name].kind for name in ("marked", "next")] == ["standard", "process"]
