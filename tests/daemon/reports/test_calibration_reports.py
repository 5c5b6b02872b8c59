"""The reports of calibrate and validate, in a browser."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from sklearn.decomposition import PCA

import assaycal
from assaycal import SampleSet, Spectrum
from assayd.reports.calibration import write_report
from tests.calibration.blends import X, blends, rows_of, write_table
from tests.daemon.reports.drawn import charts
from tests.support import cli

HOSTILE = "</script><script>document.title='run'</script><img src=x>"
AGREEMENT = {"Predicted against reference", "Errors against prediction", "Scores", "T2 against Q"}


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
    assert AGREEMENT - set(charts(tmp_path / "b.html")) == {"Scores", "T2 against Q"}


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


def verdict(path):
    level, text = re.search('class="verdict (.*?)">(.*?)</section>', path.read_text("utf-8"), re.S).groups()
    return level, html.unescape(text)


def with_fat(data, change):
    return replace(data, references={"fat": change(data.references["fat"].copy())})


def with_typo(fat):
    fat[3] *= 10
    return fat


@pytest.mark.parametrize(
    ("data", "level", "words"),
    [
        (blends(), "good", "run assayd validate"),
        (blends(12), "caution", "Add samples"),
        (with_fat(blends(), with_typo), "bad", f"bad spectrum in the fat of {blends().samples[3]}"),
        (with_fat(blends(), np.random.default_rng(0).permutation), "bad", "better than guessing"),
    ],
)
def test_a_calibration_report_opens_with_its_verdict(tmp_path, data, level, words):
    write_report(tmp_path / "a.html", assaycal.fit(data, ["fat"]), "")
    found, text = verdict(tmp_path / "a.html")
    assert found == level
    assert words in text


NEW = blends(40, seed=1)


@pytest.mark.parametrize(
    ("data", "level", "words"),
    [
        (NEW, "good", "holds on these samples"),
        (NEW.take(range(6)), "caution", "So few samples"),
        (blends(), "caution", "flatters the figures"),
        (with_fat(NEW, lambda fat: fat - 0.2), "bad", "adjust.fat = { bias = -0."),
        (SampleSet.from_arrays(X, rows_of(NEW) + np.eye(len(X))[9] / 10, NEW.references), "bad", "window"),
    ],
)
def test_a_validation_report_opens_with_its_verdict(tmp_path, data, level, words):
    assaycal.fit(blends(), ["fat"]).save(tmp_path / "a.assay")
    table = write_table(tmp_path / "new.csv", data)
    cli("validate", tmp_path / "a.assay", table, "--report", tmp_path / "a.html")
    found, text = verdict(tmp_path / "a.html")
    assert found == level
    assert words in text


def test_the_scores_are_the_principal_components_and_show_the_groups(tmp_path):
    data = blends()
    calibration = assaycal.fit(data, ["fat"], method="pcr", groups=np.repeat(["May", "June"], 20))
    write_report(tmp_path / "a.html", calibration, "")
    may, june, *_ = charts(tmp_path / "a.html")["Scores"]["data"]
    assert (may["name"], june["name"]) == ("May", "June")
    drawn = np.transpose([may["x"] + june["x"], may["y"] + june["y"]])
    np.testing.assert_allclose(abs(drawn), abs(PCA(2, whiten=True).fit_transform(rows_of(data))), atol=1e-8)
    assert "T2 and Q are cross-validated here" in (tmp_path / "a.html").read_text("utf-8")
