"""The JSON API, and the routes that feed the page, on the real daemon."""

import json
import time
from urllib.parse import urlencode

import numpy as np
import pytest

from tests.end_to_end.harness import CHECK_STANDARD, Site
from tests.end_to_end.history import made, record
from tests.support import wait_for

NOW = time.time()
RANDOM = np.random.default_rng(0)
# Out of order, as a backlog is: dense over the last hours and sparse over a month.
TIMES = NOW - 100 - RANDOM.permutation(np.r_[RANDOM.uniform(0, 2e4, 2000), RANDOM.uniform(0, 2.5e6, 1000)])
VALUES = RANDOM.normal(9, 1, len(TIMES))
SUSPECT = RANDOM.random(len(TIMES)) < 0.01


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("api")) as site:
        flags = [("q",) if suspect else ("above_limit",) for suspect in SUSPECT]
        record(site.state, map(made, TIMES.tolist(), VALUES.tolist(), flags))
        record(site.state, [made(NOW - 200, 99.0, kind="check"), made(NOW - 200, 99.0, channel="mill")])
        site.configure(CHECK_STANDARD)
        site.start().measure("first")
        lines = site.drop("second").read_text().splitlines(keepends=True)
        site.result_of("second")
        site.replace(site.exports / "holed.csv", "".join([*lines[:50], "1500,nan\n", *lines[51:]]))
        site.result_of("holed")
        site.replace(site.exports / "prose.csv", "no spectrum here\n")
        site.result_of("prose")
        yield site


def pages(site, **filters):
    found = []
    while True:
        page = site.api(f"results?{urlencode(filters)}")
        found += page["results"]
        filters["cursor"] = page["next_cursor"]
        if not page["more"]:
            return found, page["next_cursor"]


def id_of(site, sample):
    return next(
        each["id"] for each in site.api(f"results?cursor={len(TIMES)}")["results"] if each["sample"] == sample
    )


def test_the_pages_hold_what_the_results_command_prints(site):
    found, _ = pages(site, limit=700)
    rows = site.results()
    assert [each["id"] for each in found] == [int(row["id"]) for row in rows]
    assert [each["status"] for each in found] == [row["status"] for row in rows]
    values = [result["value"] for each in found for result in each["results"]]
    assert values == pytest.approx([float(row["value"]) for row in rows if row["value"]], rel=1e-5)


def test_filters_combine(site):
    found, _ = pages(site, channel="dryer", kind="check", limit=1)
    assert [each["id"] for each in found] == [len(TIMES) + 1]
    since = time.strftime("%Y-%m-%dT%H:%M:%S+02:00", time.gmtime(int(NOW) - 5000 + 7200))
    found, _ = pages(site, channel="dryer", kind="process", since=since, limit=97)
    expected = np.flatnonzero(int(NOW) - 5000 <= TIMES) + 1
    assert [each["id"] for each in found if each["id"] <= len(TIMES)] == expected.tolist()


def test_the_last_cursor_gives_only_what_is_recorded_later(site):
    _, cursor = pages(site, kind="check")
    assert site.api(f"results?cursor={cursor}") == {"results": [], "next_cursor": cursor, "more": False}
    site.measure("later")
    assert [each["sample"] for each in pages(site, cursor=cursor)[0]] == ["later"]


def test_a_spectrum_comes_back_as_it_was_exported(site):
    spectrum = site.api(f"spectra/{id_of(site, 'first')}")
    x, y = np.loadtxt(site.exports / "first.csv", delimiter=",").T
    assert (spectrum["x"], spectrum["y"], spectrum["times"]) == (x.tolist(), y.tolist(), None)
    assert spectrum["measurement"]["sample"] == "first"


def test_a_nan_in_a_rejected_spectrum_is_null(site):
    spectrum = strict(site.get(f"/api/v1/spectra/{id_of(site, 'holed')}")[1])
    assert spectrum["measurement"]["status"] == "rejected"
    assert [index for index, value in enumerate(spectrum["y"]) if value is None] == [50]


def test_an_unreadable_file_has_no_spectrum(site):
    code, body = site.get(f"/api/v1/spectra/{id_of(site, 'prose')}")
    assert (code, "unreadable" in strict(body)["error"]) == (404, True)


@pytest.mark.parametrize(
    ("path", "code", "told"),
    [
        ("/api/v1/results?chanel=dryer", 400, "'chanel' is not a parameter"),
        ("/api/v1/results?channel=drier", 400, "choose from dryer"),
        ("/api/v1/results?kind=product", 400, "choose from process, check"),
        ("/api/v1/results?kind=check&kind=dark", 400, "give it once"),
        ("/api/v1/results?limit=0", 400, "from 1 to 1000"),
        ("/api/v1/results?limit=1001", 400, "from 1 to 1000"),
        ("/api/v1/results?limit=%C2%B2", 400, "whole number"),
        ("/api/v1/results?cursor=-1", 400, "whole number"),
        ("/api/v1/results?cursor=999999", 400, "restored from a backup"),
        (f"/api/v1/results?cursor={10**30}", 400, "whole number"),
        ("/api/v1/results?since=yesterday", 400, "2026-03-01T14:30:00Z"),
        ("/api/v1/spectra/999999", 404, "no measurement 999999"),
        (f"/api/v1/spectra/{10**30}", 404, "no measurement"),
        ("/api/v1/spectra/latest", 404, "not found"),
        ("/page/trend?channel=dryer&property=fat", 400, "choose from protein"),
        ("/page/reports/..%2Fassayd.db", 404, "not found"),
        ("/page/reports/unrecorded.html", 404, "no report"),
        ("/static/..%2Fapp.py", 404, "not found"),
    ],
)
def test_a_bad_request_is_told_why_in_json(site, path, code, told):
    (site.state / "reports").mkdir(exist_ok=True)
    (site.state / "reports" / "unrecorded.html").write_text("stray")
    answer, body = site.get(path)
    assert answer == code
    assert told in strict(body)["error"]


@pytest.mark.parametrize("span", [28800, 86400, 7 * 86400, 30 * 86400, 365 * 86400])
def test_a_long_trend_is_short_and_yet_holds_every_value(site, span):
    trend = strict(site.get(f"/page/trend?channel=dryer&property=protein&span={span}")[1])
    step, starts = trend["step"], TIMES // trend["step"] * trend["step"]
    expected = {}
    for start, suspect, value in zip(starts, SUSPECT, VALUES, strict=True):
        if start + step > trend["since"]:
            expected.setdefault((start, suspect), []).append(value)
    found = {(period["at"], period["suspect"]): period for period in trend["periods"]}
    assert not trend["points"]
    assert len({at for at, _ in found}) <= 402
    assert found.keys() >= expected.keys()
    # The newest period also holds what the daemon itself has measured.
    for key in (key for key in found if key[0] + step < NOW):
        figures, values = [found[key][name] for name in ("size", "least", "most", "mean")], expected[key]
        assert figures == pytest.approx([len(values), min(values), max(values), np.mean(values)])


def test_a_short_trend_has_each_process_value_in_the_order_of_measurement(site):
    trend = strict(site.get("/page/trend?channel=dryer&property=protein&span=3600")[1])
    within = [row for row in np.argsort(TIMES) if TIMES[row] >= trend["since"]]
    found = [(point["value"], point["suspect"]) for point in trend["points"] if point["at"] < NOW]
    assert found == list(zip(VALUES[within], SUSPECT[within], strict=True))


def test_a_token_guards_all_but_the_probes_and_the_empty_page(site):
    (site.folder / "token").write_text("sesame\n")
    site.configure(CHECK_STANDARD, http='token_file = "token"')
    try:
        wait_for(lambda: site.get("/metrics")[0] == 401, "the token to be required")
        for path in ("/", "/static/main.js", "/healthz", "/readyz"):
            code, body = site.get(path)
            assert (code, "dryer" in body) == (200, False)
        first = len(TIMES) + 3
        for path in (
            *("/metrics", "/api/v1/status", "/api/v1/results", f"/api/v1/spectra/{first}"),
            *("/page/records?channel=dryer", "/page/trend?channel=dryer&property=protein"),
            f"/page/comparison/{first}?channel=dryer&property=protein",
        ):
            given = ("", "Bearer sesam", "Bearer s\xe9same", "Bearer sesame")
            assert [site.get(path, Authorization=each)[0] for each in given] == [401, 401, 401, 200]
        assert site.get("/page/reports/any.html")[0] == 401
    finally:
        site.configure(CHECK_STANDARD)
        wait_for(lambda: site.get("/metrics")[0] == 200, "the token to be dropped")
