"""The frame of the reports: how charts are drawn, the verdict, and the size of the file."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assayd.reports import page
from assayd.reports.charts import Chart, thinning
from assayd.reports.charts.drawing import draw
from assayd.reports.charts.scale import Scale
from assayd.reports.page import Section, Table, Verdict


def texts(values, log=False):
    return [tick.text for tick in Scale.covering([values], log, 0.04).ticks()]


def test_axes_are_labelled_as_by_hand():
    assert texts([0.01, 100], log=True) == ["0.01", "0.1", "1", "10", "100"]
    assert texts([1e-8, 1e-6], log=True)[:2] == ["10⁻⁸", "3\N{MULTIPLICATION SIGN}10⁻⁸"]
    assert texts([2.1, 2.9], log=True) == ["2.2", "2.4", "2.6", "2.8"]
    assert texts([-0.3, 0.3]) == ["-0.2", "0", "0.2"]
    assert texts([1, 2, 3]) == ["1", "2", "3"]


@given(st.lists(st.floats(), max_size=4), st.booleans())
def test_any_numbers_can_be_drawn(values, log):
    chart = Chart("", "", "", log_x=log, log_y=log).line(values, values, markers=True).level(np.nan)
    assert not re.search(r'="[^"]*(nan|inf)', draw(chart).svg)


def test_thinning_keeps_spikes_breaks_and_odd_rows():
    rows = np.random.default_rng(0).normal(size=(500, 5000))
    rows[123, 777] = 50
    assert 123 in thinning.telling_rows(rows, 20)
    rows[123, 778] = np.nan
    assert {777, 778} <= set(kept := thinning.extremes(rows[123], 100)) and len(kept) < 110


def test_a_report_of_much_data_is_small_and_still_names_the_outlier():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, 30_000))
    y[17] = 40
    blocks = [
        Chart("", "", "").spectra(np.arange(2000), random.normal(size=(300, 2000))),
        Chart("", "", "").points(x, y, labels=[f"s{row}" for row in range(len(x))]),
        Chart("", "", "").heatmap(np.arange(300), np.arange(300), random.normal(size=(300, 300))),
        Table(("x", "y"), list(zip(x, y, strict=True))),
    ]
    text = page.render("", [Section("", blocks * 4)])
    assert len(text.encode()) <= 600_000
    assert "<title>s17: " in text and "of 30000 rows" in text


@pytest.mark.parametrize("width", [360, 1200])
def test_points_and_lines_lie_at_their_ticks_at_any_width(browser, width):
    chart = Chart("", "", "", log_y=True).line([10, 30], [0.1, 100]).points([20, 0], [10, 0.01], labels="ab")
    cells = Chart("", "", "").heatmap([1, 2], [1, 2], [[0, 1], [2, 3]])
    verdict = Verdict("bad", "<b>No.", ["Too few."], ["Add more."])
    tab = browser.new_page(viewport={"width": width, "height": 900})
    tab.set_content(page.render("Title", [Section("Charts", [chart, cells])], verdict=verdict))

    def box(selector, text=""):
        found = tab.locator(selector, has_text=re.compile(f"^{text}$") if text else None).first
        return found.evaluate("each => each.getBoundingClientRect().toJSON()")

    def centre(found):
        return found["x"] + found["width"] / 2, found["y"] + found["height"] / 2

    ticks = centre(box(".x text", "20"))[0], centre(box(".y text", "10"))[1]
    assert centre(box("circle", "a: 20, 10")) == pytest.approx(ticks, abs=2)
    ticks = centre(box(".x text", "30"))[0], centre(box(".y text", "100"))[1]
    assert (box(".line path")["right"], box(".line path")["top"]) == pytest.approx(ticks, abs=2)
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.inner_text(".verdict").split() == "<b>No. Too few. What to do next Add more.".split()  # noqa: SIM905
    decode = "each => Object.assign(new Image(), {src: each.href.baseVal}).decode().then(() => true)"
    assert tab.locator("image").evaluate(decode)
