"""Stops, products, adjustments, averages and derived properties."""

from statistics import fmean

import pytest

from tests.daemon.channel.simulated_line import causes
from tests.end_to_end.harness import CHECK_STANDARD, NEW_LAMP

BY_INPUT = (
    'product_from = "grade"\nproducts = { maize = { code = 3 }, wheat = { adjust.protein.bias = 1.0 } }'
)
BY_BELT = 'idle = { input = "belt", equals = 0, max = "2h" }'


def test_a_stop_publishes_nothing_and_raises_no_alarm_until_it_lasts_too_long(line_with):
    line = line_with('idle = { match = "EMPTY*", level_below = 0.05, max = "2h" }')
    line.measure("a")
    line.measure("EMPTY")
    for number in range(30):
        line.measure(f"dark{number}", scale=0.01, pause=120)
    view = line.view()
    assert {each.kind for name, each in line.stored().items() if name != "a"} == {"idle"}
    assert (view.idle, view.published("protein"), view.outliers.count, causes(line)) == (True, None, 1, [])
    line.wait(3600)
    assert causes(line) == ["idle_too_long"]
    line.measure("b")
    assert (line.view().valid("protein"), causes(line)) == (True, [])


def test_an_outlier_is_never_taken_for_a_stop_and_the_state_stays_through_one(line_with):
    line = line_with("idle.level_below = 0.05")
    for name in "abc":
        line.measure(name, instrument=NEW_LAMP)
    before = causes(line)
    line.measure("empty", scale=0.01)
    assert (line.stored()["c"].kind, causes(line)) == ("process", before)
    assert "q" in before


def test_a_signalled_stop_needs_no_measurement_and_no_older_value_follows_it(line_with):
    line = line_with(BY_BELT)
    line.signal("belt", "1")
    line.measure("a")
    line.signal("belt", "0")
    line.wait(60)
    assert (line.view().idle, line.view().published("protein")) == (True, None)
    line.signal("belt", "1")
    assert (line.view().idle, line.view().published("protein"), causes(line)) == (False, None, [])
    line.wait(1000)
    assert causes(line) == ["stale"]


def test_a_lost_signal_is_a_failure_not_its_last_value(line_with):
    line = line_with(BY_INPUT)
    line.signal("grade", "3.0")
    line.measure("a")
    assert line.view().valid("protein")
    line.signal("grade", None)
    assert (line.view().published("protein"), causes(line)) == (None, ["input_lost"])
    line.measure("b")
    line.wait(1)
    line.signal("grade", "7")
    line.measure("c")
    assert [line.stored()[name].status for name in "abc"] == ["ok", "rejected", "rejected"]
    assert "'7'" in line.stored()["c"].reason


def test_a_backlog_gets_the_products_of_its_time(line_with):
    line = line_with('changeover = "20s"\nproducts = { maize = {}, wheat = { adjust.protein.bias = 1.0 } }')
    line.stop()
    line.measure("unknown")
    line.choose("maize")
    line.measure("m")
    line.choose("wheat")
    line.measure("mixed")
    line.measure("w", pause=30)
    line.start()
    found = {name: (each.product, each.status) for name, each in line.stored().items()}
    assert found == {
        "unknown": ("", "rejected"),
        "m": ("maize", "ok"),
        "mixed": ("wheat", "suspect"),
        "w": ("wheat", "ok"),
    }
    result = line.view().published("protein")
    assert result.value == pytest.approx(result.model_value + 1)


def test_names_choose_products_each_with_its_limits(line_with):
    line = line_with(
        'limits.protein.high = 20.0\nproducts.maize.match = ["M*", "*_x"]\n'
        'products.wheat = { match = "W*", limits.protein.high = 8.0 }'
    )
    for name in ("M1", "W1", "W_x", "other"):
        line.measure(name)
    found = [
        (each.product, each.results[0].flags if each.results else None) for each in line.stored().values()
    ]
    assert found == [("maize", ()), ("wheat", ("above_limit",)), ("", None), ("", None)]


def test_an_adjustment_moves_value_and_interval_but_no_check_and_a_new_one_withdraws_the_value(line_with):
    line = line_with("adjust.protein = { bias = 0.5, slope = 1.1 }", CHECK_STANDARD)
    file = line.measure("a")
    plain = line.view().setup.calibration.predict(file.spectrum)
    result = line.view().published("protein")
    expected = [1.1 * figure[0, 0] + 0.5 for figure in (plain.value, plain.low, plain.high)]
    assert [result.value, result.low, result.high] == pytest.approx(expected)
    line.measure("CHECK1")
    assert not line.view().checks[0].failed
    line.keys = "adjust.protein.bias = 0.2"
    line.reload()
    assert line.view().published("protein") is None


def test_a_derived_interval_holds_its_corners_and_takes_the_worst_status(line_with):
    line = line_with(
        'adjust.moisture.bias = 1.0\nderived.dry = "protein * 100 / (100 - moisture)"\n'
        'derived.never = "1 / (protein - protein)"\nlimits.dry.high = 9.5'
    )
    line.measure("a")
    protein, moisture, dry = line.stored()["a"].results
    assert dry.value == pytest.approx(protein.value * 100 / (100 - moisture.value))
    assert dry.high == pytest.approx(protein.high * 100 / (100 - moisture.high), rel=1e-4)
    assert (dry.flags, causes(line)) == (("above_limit",), ["not_derived"])
    line.measure("b", moisture=30)
    assert not line.view().valid("dry")


def test_the_mean_is_of_ok_values_in_its_window_also_after_a_restart_and_never_across_a_stop(line_with):
    line = line_with('average = "30s"\nidle.match = "EMPTY*"')

    def mean_of(*names):
        return pytest.approx(fmean(line.stored()[name].results[0].value for name in names))

    line.measure("old", protein=8)
    line.measure("a", pause=60, protein=8.5)
    line.measure("b", protein=9.5)
    line.measure("stray", instrument=NEW_LAMP)
    assert (line.view().published("protein").value, line.view().valid("protein")) == (mean_of("a", "b"), True)
    line.stop()
    line.start()
    line.measure("c")
    assert line.view().published("protein").value == mean_of("a", "b", "c")
    line.measure("EMPTY", pause=1)
    line.measure("d", pause=1, protein=10)
    assert line.view().published("protein").value == mean_of("d")


@pytest.mark.parametrize(("then", "found"), [("wheat", ("maize", "suspect")), (None, ("", "rejected"))])
def test_what_was_measured_while_nobody_read_the_input_is_never_ok(line_with, then, found):
    line = line_with(BY_INPUT)
    line.signal("grade", "3")
    line.wait(1)
    line.stop()
    line.measure("a")
    line.signal("grade", then)
    line.start()
    assert (line.stored()["a"].product, line.stored()["a"].status) == found
    assert line.view().published("protein") is None


def test_a_late_file_of_another_product_leaves_the_newest_in_force(line_with):
    line = line_with('products = { maize.match = "M*", wheat.match = "W*" }')
    line.measure("M1")
    line.measure("M2", pause=100)
    line.export("W1", line.spectrum(50))
    assert (line.view().choice.product, line.view().valid("protein")) == ("maize", True)


@pytest.mark.parametrize("arrivals", ["EMPTY1 EMPTY3 p2", "EMPTY3 p2 p4", "p2 p4 EMPTY3"])
def test_a_stop_counts_in_whatever_order_the_files_arrive(line_with, arrivals):
    line = line_with('idle.match = "EMPTY*"\naverage = "10m"')
    for name in arrivals.split():
        line.export(name, line.spectrum(100 - 10 * int(name[-1])))
    assert line.view().idle == ("p4" not in arrivals)
    assert line.view().averaged("protein") <= 1
