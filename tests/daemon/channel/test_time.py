"""Instruments' clocks are wrong all the time."""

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
