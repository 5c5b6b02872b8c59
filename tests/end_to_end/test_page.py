"""The status page in Chromium, on the real daemon."""

import json
import os
import re
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal.simulation import lcuv
from tests.end_to_end.harness import (
    CHECK_STANDARD,
    INSTRUMENT,
    LIBRARY,
    MIDDLE,
    NEW_LAMP,
    calibration,
    two_columns,
)
from tests.end_to_end.history import made, record
from tests.support import free_port, table

expect = pytest.importorskip("playwright.sync_api", reason="no browser is set up under Wine").expect

expect.set_options(timeout=60_000)

MARKUP = "<script>document.title=1</script><img src=x>&#?"


@pytest.fixture
def page(browser, site):
    """Fails the test for a script error, a breach of the content policy, or a request to anywhere else."""
    faults = []
    with browser.new_context(viewport={"width": 1440, "height": 1000}) as context:
        context.set_default_timeout(60_000)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on(
            "console", lambda note: re.search("Policy|Trusted|NaN", note.text) and faults.append(note.text)
        )
        context.on("request", lambda request: site.url() in request.url or faults.append(request.url))
        yield context.new_page()
    assert not faults


def card(page, name="dryer"):
    return page.locator(".card").filter(has=page.get_by_role("heading", name=name, exact=True))


def expect_marks(chart, style, count):
    """The marks of one style are one path, with a move to each."""
    expect(chart.locator(f"path.{style}")).to_have_attribute("d", re.compile(f"^(M[^M]+){{{count}}}$"))


def another_channel(site, name, model):
    """Its config, with a folder and a calibration file named by their number."""
    folder = site.folder / f"channel-{len(list(site.folder.glob('channel-*.assay')))}"
    folder.mkdir()
    model.save(folder.with_suffix(".assay"))
    source = f'source = {{ type = "folder", path = "{folder.name}" }}'
    return folder, f'[channels.{json.dumps(name)}]\ncalibration = "{folder.name}.assay"\n{source}\n'


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def expect_card(page, colour, product, analyser):
    expect(card(page).locator(".product dd")).to_have_text(re.compile(product))
    expect(card(page).locator(".analyser dd")).to_have_text(analyser)
    expect(card(page)).to_have_class(f"card {colour}")


def test_a_card_tells_the_product_s_condition_apart_from_the_analyser_s(site, page):
    site.configure(channel="limits.protein = { high = 9.5 }")
    page.goto(site.start().url())
    expect_card(page, "unknown", "Not known", "Working")

    row = site.measure("good")
    expect_card(page, "normal", "Within limits", "Working")
    half = (float(row["high"]) - float(row["low"])) / 2
    number = card(page).locator(".number")
    assert float(number.inner_text()) == pytest.approx(float(row["value"]), abs=0.005)
    expect(card(page).locator(".interval")).to_have_text(f"± {half:.2g} %")
    looks = "node => ['color', 'font'].map(name => getComputedStyle(node)[name])"
    as_good = number.evaluate(looks)

    site.drop("rich", protein=9.9)
    expect_card(page, "off_limits", "Outside limits: protein too high", "Working")
    expect(page).to_have_title("Outside limits: protein too high · assayd")
    assert site.channel()["state"] == "normal"

    site.drop("odd", replace(INSTRUMENT, shift_nm=20))
    expect_card(page, "out_of_specification", "Not sure", "Working")
    expect(card(page)).to_contain_text("Do not rely on the value: unfamiliar spectrum")
    assert number.evaluate(looks) == as_good
    for name in ("odder", "oddest"):
        site.drop(name, replace(INSTRUMENT, shift_nm=20))
    expect_card(page, "out_of_specification", "Not sure", "Readings doubtful")
    expect(card(page)).to_contain_text("What to do: See that there is a sample")
    expect_marks(page.locator(".trend assayd-chart"), "suspect", 3)
    expect_marks(page.locator(".trend assayd-chart"), "outside", 1)
    expect(page.locator(".trend")).to_contain_text("high limit 9.5")

    site.replace(site.exports / "broken.csv", "no spectrum here\n")
    expect_card(page, "failure", "Not known", "Fault")
    expect(card(page)).to_contain_text(re.compile("No current value.*broken.csv"))
    expect(number).to_have_text("\N{EN DASH}")
    expect(page.locator(".rejections")).to_contain_text("broken.csv")


def test_a_line_s_products_and_stops_are_kept_apart(site, page):
    now, history = time.time(), []
    for age in range(1200, 0, -1):
        product, value = ("wheat", 12.0) if 40 < age <= 80 else ("maize", 9.0)
        stopped = {"kind": "idle", "properties": ()} if age == 140 else {}
        history.append(made(now - 30 * age, value, **stopped)._replace(product="" if stopped else product))
    record(site.state, history)
    calibration("protein", "oil").save(site.folder / "wheat.assay")
    keys = """product_from = "grade"\nchangeover = "1h"\naverage = "1m"\nidle.match = "EMPTY*"
        derived.twice = "2 * protein"
        products.maize = { limits.protein.high = 9.5, adjust.protein.bias = 0.25 }
        products.wheat = { limits.protein.high = 12.5, calibration = "wheat.assay" }"""
    site.replace(site.folder / "grade.txt", "maize")
    site.configure('[inputs.grade]\ntype = "file"\npath = "grade.txt"', channel=keys)
    page.goto(site.start().url())
    expect(card(page).locator(".grade")).to_have_text("maize")
    site.measure("a")
    expect_card(page, "normal", "Within limits", "Working")
    expect(card(page).locator(".property")).to_have_text(["protein", "twice"])
    expect(card(page)).to_contain_text(
        re.compile(r"at most 9.5.*Mean of 1 in.*Model \S+, bias \+0.25.*= 2 \*")
    )

    trend = page.locator(".trend assayd-chart")

    def lines(style):
        """Each unbroken line, as its points."""
        paths = [path for styles, path in drawn if style in styles]
        parts = "".join(paths).replace("h0", "").split("M")[1:]
        return [np.array(re.findall(r"[\d.]+", part), float) for part in parts]

    for span, legend in (("Recent", "No sample"), ("24 h", "With a stop")):
        page.get_by_role("button", name=span).click()
        expect(page.locator(".trend .legend")).to_contain_text(legend)
        # All in one look, for a new value moves the whole chart.
        drawn = trend.locator("path").evaluate_all(
            "all => all.map(p => [[...p.classList], p.getAttribute('d')])"
        )
        (stop,), limits = lines("stop"), lines("limit")
        for x, y in (each.reshape(-1, 2).T for each in lines("value")):
            assert not x[0] < stop[::2].mean() < x[-1]
            assert np.ptp(y) < 0.2 * abs(limits[0][1] - limits[1][1])
        wheat = min(lines("value"), key=lambda line: line[1])
        maize_ends, wheat_limit, maize_again = limits[0][2], limits[1], limits[2][0]
        assert wheat_limit[0] - 1 <= wheat[0] < wheat[-2] <= wheat_limit[2] + 1
        assert maize_ends < wheat[::2].mean() < maize_again
        expect(trend.locator("path.outside")).to_have_count(0)
    page.get_by_role("button", name="wheat").click()
    expect(trend.locator("path.limit")).to_have_count(1)

    site.replace(site.folder / "grade.txt", "wheat")
    expect_card(page, "function_check", "Changing over until", "Working")
    site.drop("EMPTY")
    expect_card(page, "stopped", "No sample since", "Working")
    (site.folder / "grade.txt").unlink()
    expect(page.locator("#alerts")).to_contain_text("The input grade has no value since")
    expect(card(page).locator(".grade")).to_have_text("product unknown")
    page.set_viewport_size({"width": 360, "height": 740})
    expect(trend.locator("svg")).to_have_attribute("width", re.compile(r"^3\d\d$"))
    assert fits_the_screen(page)


def test_the_residual_peaks_where_an_outlier_differs_and_the_trend_leads_back_to_it(site, page):
    spectrum = INSTRUMENT.measure(MIDDLE, site.rng)
    band = 0.05 * np.exp(-(((spectrum.x - 2300) / 15) ** 2))
    site.replace(site.exports / "fouled.csv", two_columns(replace(spectrum, y=spectrum.y + band)))
    os.utime(site.exports / "fouled.csv", (time.time() - 120,) * 2)
    site.start().measure("clean")
    page.goto(site.url())
    expect(page.locator(".spectrum")).to_contain_text(re.compile("Latest spectrum.*clean"))

    def click_at(locator, across=0.5):
        box = locator.bounding_box()
        page.mouse.click(box["x"] + across * box["width"], box["y"])

    click_at(page.locator(".trend assayd-chart path.suspect"))
    expect(page.locator(".spectrum")).to_contain_text(re.compile("Chosen spectrum.*fouled"))
    click_at(page.locator("assayd-chart path.residual"), across=(2300 - spectrum.x[0]) / np.ptp(spectrum.x))
    height, place = page.locator(".spectrum .tip").inner_text().split("at")
    assert 0.025 < float(height) < 0.055
    assert abs(float(place) - 2300) < 10
    page.get_by_role("button", name="Show the latest").click()
    expect(page.locator(".spectrum")).to_contain_text(re.compile("Latest spectrum.*clean"))


@pytest.mark.parametrize("loss", ["hanging", "refusing"])
def test_a_page_without_its_daemon_shows_no_value_until_it_is_back(site, page, loss):
    site.start().measure("good")
    page.goto(site.url())
    expect(page.locator(".trend path.value").first).to_be_attached()
    value = card(page).locator(".number").inner_text()
    site.process.send_signal(signal.SIGSTOP if loss == "hanging" else signal.SIGKILL)
    expect(page.locator("#alerts")).to_contain_text("nothing on this page is live")
    shown = page.inner_text("body")
    assert not [text for text in (value, "Working", "Live ·", "trusted", "Trend") if text in shown]
    expect(page).to_have_title("No connection · assayd")
    if loss == "hanging":
        site.process.send_signal(signal.SIGCONT)
    else:
        site.process.wait()
        site.start()
    expect(card(page).locator(".number")).to_have_text(value)
    expect(page.locator("#alerts")).to_be_hidden()


def test_a_failed_check_and_its_recalibration_can_be_followed(site, page):
    tables = CHECK_STANDARD + 'sigma = { protein = 0.05 }\n[channels.dryer.lab]\npath = "lab.csv"\n'
    site.replace(site.folder / "lab.csv", "sample,protein\nbatch-1,9.05\nnever-seen,8\n")
    site.configure(tables)
    site.start()
    for name in ("CHECK-1", "CHECK-2", "batch-1", "batch-2"):
        site.measure(name)
    site.measure("CHECK-3", NEW_LAMP)
    page.goto(site.url())
    expect(card(page)).to_contain_text(re.compile("Fault.*Do not rely.*flour failed.*clean the window"))
    expect(page.locator(".doubts")).to_contain_text(re.compile(r"2 \(ids.*batch-1, batch-2"))
    for chart, sound in {"individuals": 2, "ewma": 2, "moving_range": 1}.items():
        expect_marks(page.locator(f".{chart}"), "point", sound)
        expect_marks(page.locator(f".{chart}"), "suspect", 1)
    expect(page.locator(".check .split")).to_contain_text(re.compile(r"Gain[^+]*\+1[123]%"))
    expect(page.locator(".lab-values")).to_contain_text(re.compile("1 lab row without.*never-seen"))
    trend = page.locator(".trend assayd-chart")
    expect_marks(trend, "lab", 1)
    expect_marks(trend, "doubt", 1)

    standards = NEW_LAMP.measure_set(dict(list(LIBRARY.items())[:12]), site.rng)
    site.replace(site.folder / "standards.csv", table(standards))
    tables += '[channels.dryer.recalibrate]\nid = "lamp"\nmethod = "pds"\nsecondary = "standards.csv"\n'
    site.configure(tables)
    assert site.recalibration("lamp")["outcome"] == "accepted"
    expect(trend).to_contain_text("recalibration lamp")
    # The latest spectrum is still one of the old lamp, and must be drawn with the calibration that judged it.
    page.reload()
    expect(page.locator(".spectrum")).to_contain_text("batch-2")
    expect(page.locator(".spectrum")).not_to_contain_text("standardized")
    site.measure("CHECK-4", NEW_LAMP)
    site.measure("batch-3", NEW_LAMP)
    expect(page.locator(".spectrum")).to_contain_text("Measured, then standardized")
    expect(page.locator(".doubts")).to_contain_text("batch-1, batch-2")

    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Report").click()
    report = opened.value
    expect(report.locator(".chart svg").first).to_be_attached()
    assert (report.title(), report.evaluate("origin")) == ("Recalibration lamp", "null")
    report.close()
    page.set_viewport_size({"width": 360, "height": 740})
    expect(trend.locator("svg")).to_have_attribute("width", re.compile(r"^3\d\d$"))
    assert fits_the_screen(page)

    (site.folder / "token").write_text("sesame")
    site.configure(tables, http='token_file = "token"')
    for token, answer in (("wrong", "doesn't accept that token"), ("sesame", "batch-3")):
        expect(page.get_by_label("Token")).to_be_visible()
        assert "dryer" not in page.inner_text("body")
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#refusal, #channels").filter(has_text=answer)).to_be_visible()
    page.reload()
    with page.expect_download() as saved:
        page.get_by_role("link", name="Report").click()
    assert "<title>Recalibration lamp</title>" in saved.value.path().read_text(encoding="utf-8")


def test_names_stay_text_and_runs_and_imported_models_are_drawn(site, page):
    vector = assaycal.from_vector(INSTRUMENT.x, np.ones(len(INSTRUMENT.x)), 0, MARKUP, unit=MARKUP)
    imported, first = another_channel(site, MARKUP, vector)
    runs = lcuv.PRIMARY.measure_set(lcuv.draw_concentrations(14, site.rng), site.rng)
    lc, second = another_channel(site, "lc", assaycal.fit(runs, ("red", "blue"), factors=4))
    site.configure(first + second)
    one = INSTRUMENT.measure_set({MARKUP: MIDDLE}, site.rng)
    site.replace(imported / "one.csv", table(one))
    late = replace(lcuv.PRIMARY, delay_min=0.03).measure([5, 5, 5, 5], site.rng)
    scans = (",".join(map(str, (at, *scan))) for at, scan in zip(late.times, late.y, strict=True))
    site.replace(lc / "late.csv", "\n".join([",".join(map(str, ("time", *late.x))), *scans, ""]))
    page.goto(site.start().url())

    card(page, MARKUP).click()
    expect(card(page, MARKUP)).to_contain_text("Not checked for outliers")
    expect(card(page, MARKUP).locator(".interval")).to_have_text(f"{MARKUP} (no interval)")
    expect(page.locator(".trend h3")).to_have_text(f"Trend of {MARKUP} ({MARKUP})")
    expect(page.locator(".spectrum")).to_contain_text(re.compile(f"{re.escape(MARKUP)}.*imported without"))
    page.locator(".trend assayd-chart").hover()
    expect(page.locator(".tip")).to_contain_text(MARKUP)
    assert page.locator("main script, main img").count() == 0

    card(page, "lc").click()
    page.get_by_role("button", name="blue").click()
    expect(page.locator(".spectrum")).to_contain_text(re.compile("Chromatogram.*Residual of the blue model"))
    expect(page.locator("assayd-chart path.range")).to_have_count(2)
    expect(page.locator("assayd-chart path.residual")).to_have_count(2)
    number = site.channel("lc")["last_process_id"]
    drawn = json.loads(site.get(f"/page/comparison/{number}?channel=lc&property=blue")[1])
    result = drawn["measurement"]["results"][1]
    for view in ("spectral", "in_time"):
        mean_square = np.mean(np.square(drawn[view]["residual"]["y"]))
        assert mean_square / drawn["residual_limit"] ** 2 == pytest.approx(result["q"] / result["q_limit"])


def test_one_suspect_value_shows_in_a_month_of_results(site, page):
    now = time.time()
    history = [made(now - 500 * age, 9 + 0.1 * np.sin(age / 50)) for age in range(1, 5000)]
    record(site.state, [*history, made(now - 1e6, 1e5, ("q",))])
    page.goto(site.start().url())
    expect(page.locator(".trend .legend")).to_contain_text("95% interval")
    page.get_by_role("button", name="30 d").click()
    expect(page.locator(".trend .legend")).to_contain_text(re.compile("Mean of each.*off the scale"))
    expect_marks(page.locator(".trend assayd-chart"), "beyond", 1)


def test_among_fifty_channels_the_trouble_comes_first(site, page):
    channels = [another_channel(site, f"line-{number:02}", calibration()) for number in range(49)]
    tables = "".join(text for _, text in channels) + f'[outputs.mqtt]\nbroker = "127.0.0.1:{free_port()}"\n'
    site.replace(channels[40][0] / "broken.csv", "no spectrum here\n")
    site.configure(tables)
    page.goto(site.start().url())
    expect(page.locator("#summary")).to_have_text("1 analyser at fault49 analysers working")
    expect(page.locator(".card").first).to_contain_text(re.compile("line-40.*was rejected"))
    expect(page.locator("#alerts")).to_contain_text("The mqtt output is down")
    site.configure(tables, channel="stale_afte = 3")
    expect(page.locator("#alerts")).to_contain_text(re.compile("config was not reloaded.*stale_afte", re.S))
    for width, height in ((360, 740), (1920, 1080), (3840, 2160)):
        page.set_viewport_size({"width": width, "height": height})
        expect(page.locator(".card").first).to_be_in_viewport()
        assert fits_the_screen(page)
    card(page, "line-07").click()
    expect(page.locator("#detail h2")).to_have_text("line-07")
    expect(page.locator(".trend")).to_be_in_viewport()
