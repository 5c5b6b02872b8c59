"""The reports of calibrate and validate, in a browser."""

from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet, Spectrum
from assayd.reports.calibration import write_report
from tests.calibration.blends import X, blends, write_table
from tests.daemon.reports.drawn import charts
from tests.support import cli

HOSTILE = "</script><script>document.title='run'</script><img src=x>"
AGREEMENT = {"Predicted against reference", "Residuals against estimate", "T2 against Q"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A calibration and a validation, each with an outlier whose id is markup."""
    folder = tmp_path_factory.mktemp("reports")
    for name, data in (("known.csv", blends()), ("new.csv", blends(10, seed=1))):
        odd = replace(data.spectra[0], sample=HOSTILE, y=data.spectra[0].y + 0.1 * np.eye(len(X))[len(data)])
        write_table(folder / name, SampleSet((odd, *data.spectra[1:]), data.references))
    settings = (
        "--property",
        "fat",
        "--unit",
        "fat=<b>%",
        "--preprocess",
        "detrend",
        "-o",
        folder / "a.assay",
    )
    cli("calibrate", folder / "known.csv", *settings, "--report", folder / "calibration.html")
    cli("validate", folder / "a.assay", folder / "new.csv", "--report", folder / "validation.html")
    return folder


def test_the_calibration_report_plots_the_cross_validated_figures(folder):
    training, drawn = (
        assaycal.load(folder / "a.assay").models[0].training,
        charts(folder / "calibration.html"),
    )
    assert {"Calibration spectra", "Error against factors", "Regression vector", *AGREEMENT} <= set(drawn)
    np.testing.assert_allclose(drawn["Error against factors"]["data"][0]["y"], training.curve, rtol=1e-6)
    _, *points = drawn["Predicted against reference"]["data"]
    plotted = sorted(pair for trace in points for pair in zip(trace["x"], trace["y"], strict=True))
    expected = sorted(zip(training.reference, training.left_out, strict=True))
    np.testing.assert_allclose(plotted, expected, rtol=1e-6)


def test_runs_are_drawn_along_both_axes(tmp_path):
    data, times = blends(8), np.arange(4.0)
    runs = [Spectrum(X, np.outer(times, each.y), each.sample, times=times) for each in data.spectra]
    write_report(tmp_path / "runs.html", assaycal.fit(SampleSet(runs, data.references)), "runs")
    assert {"Calibration spectra", "Runs, averaged over channels"} <= set(charts(tmp_path / "runs.html"))


def test_a_bare_imported_vector_is_validated_without_outlier_charts(folder, tmp_path):
    assaycal.from_vector(X, np.ones(len(X)), 0, "fat").save(tmp_path / "b.assay")
    cli("validate", tmp_path / "b.assay", folder / "new.csv", "--report", tmp_path / "b.html")
    assert AGREEMENT - set(charts(tmp_path / "b.html")) == {"T2 against Q"}


def test_both_reports_draw_offline_and_keep_markup_as_text(browser, folder):
    page, events = browser.new_page(), []
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda request: events.append(request.url))
    for kind in ("calibration", "validation"):
        events.clear()
        page.goto(address := (path := folder / f"{kind}.html").as_uri())
        assert page.locator(".plot > svg").count() == len(charts(path))
        assert page.title() == f"{kind.title()} of fat"
        assert HOSTILE in page.locator("td").all_inner_texts()
        assert "Reference fat (<b>%)" in page.locator(".x-title").all_text_contents()
        assert assaycal.load(folder / "a.assay").id in page.inner_text("body")
        assert events == [address]
