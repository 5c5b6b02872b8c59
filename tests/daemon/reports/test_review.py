"""The period review, against a second-by-second count and through a real channel."""

import html
import re
import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from assayd.config.schema import ChannelSettings
from assayd.reports.review.account import Use
from assayd.reports.review.findings import gather
from assayd.reports.review.wording import share
from assayd.store import inputs, lab_values, periods
from assayd.store.database import Database, Store
from assayd.support.clock import iso
from assayio.inputs.base import Change
from tests.daemon.channel.simulated_line import START, Line
from tests.end_to_end.harness import CHECK_STANDARD, NEW_LAMP
from tests.end_to_end.history import made, record
from tests.support import cli

STALE_AFTER = 20
SETTINGS = {
    "calibration": "meal.assay",
    "source": {"type": "folder", "path": "exports"},
    "stale_after": f"{STALE_AFTER}s",
    "idle": {"input": "belt", "equals": "0"},
    "product_from": "grade",
    "products": {"maize": {"code": "1", "limits": {"protein": {"high": 9.5}}}, "wheat": {"code": "2"}},
}
PRODUCTS = {"1": "maize", "2": "wheat"}


def random_history(rng):
    """Whole seconds. The signals are lists of (time, value), and the measurements bear their own use."""
    signals = {
        name: [(int(at), rng.choice(values)) for at in sorted(rng.choice(3000, 25, replace=False))]
        for name, values in {"belt": ["1", "1", "0", None], "grade": ["1", "2", "1", "9", None]}.items()
    }
    history, at = [], 100
    while (at := at + int(rng.choice([0, 3, 5, 7, 45]))) < 2900:
        product, value = PRODUCTS.get(value_at(signals["grade"], at), ""), float(rng.normal(9.5, 0.3))
        use = rng.choice([Use.VALID] * 6 + [Use.SUSPECT, Use.CHANGEOVER, Use.REJECTED, Use.STOPPED])
        flags = {Use.SUSPECT: ("q",), Use.CHANGEOVER: ("changeover", "q")}.get(use, ())
        one = made(at, value, properties=("protein", "oil"))._replace(measured_at=at - 7200.0)
        protein, oil = one.results
        off = ("above_limit",) if product == "maize" and value > 9.5 else ()
        one = one._replace(product=product, results=(protein._replace(flags=off), oil._replace(flags=flags)))
        if use == Use.STOPPED or value_at(signals["belt"], at) == "0":
            use, one = Use.STOPPED, one._replace(kind="idle", product="", results=())
        elif use == Use.REJECTED or not product:
            use, one = Use.REJECTED, one._replace(reason="unreadable", product="", results=())
        history.append((Use(use), one._replace(rank=float(len(history)))))
    return signals, history


def value_at(changes, at):
    return next((value for time, value in reversed(changes) if time <= at), None)


def by_the_second(signals, history, since, until):
    """Seconds by product and use, and those outside limits."""
    seconds, outside, standing, known = Counter(), 0, None, (None, "")
    made_at = {each.made_at: (use, each) for use, each in history}
    for at in range(until):
        belt, product = value_at(signals["belt"], at), PRODUCTS.get(value_at(signals["grade"], at), "")
        started_again = known[0] == "0" != belt
        if standing and (belt, product) != known and (standing[0] != Use.STOPPED or started_again):
            standing = None
        known, standing = (belt, product), made_at.get(at, standing)
        if standing and standing[0] != Use.STOPPED and at >= standing[1].made_at + STALE_AFTER:
            standing = None
        use = Use.STOPPED if belt == "0" else standing[0] if standing else Use.NO_RESULT
        if at >= since:
            seconds[product, use] += 1
            outside += use == Use.VALID and "above_limit" in standing[1].results[0].flags
    return seconds, outside


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_every_second_is_counted_once_whatever_the_order_of_recording(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    signals, history = random_history(rng)
    others = [made(float(at), 1.0, channel="mill") for at in rng.integers(0, 3000, 100)]
    recorded = [each for _, each in history] + others
    lateness = np.where(rng.random(len(recorded)) < 0.05, rng.uniform(0, 2000, len(recorded)), 0)
    record(tmp_path, [recorded[at] for at in np.argsort([each.made_at for each in recorded] + lateness)])
    since, until = int(rng.integers(200, 900)), int(history[-40][1].made_at)
    monkeypatch.setattr(periods, "_BLOCK", 37)
    with closing(Store(tmp_path)) as store:
        with store.writing() as connection:
            for name, changes in signals.items():
                for at, value in changes:
                    inputs.append(connection, name, Change(at, value, None if value else "lost"))
        settings = ChannelSettings.model_validate(SETTINGS, context={"folder": tmp_path})
        account = gather(store, "dryer", settings, since, until).account

    seconds, outside = by_the_second(signals, history, since, until)
    found = {(name, use): each.seconds[use] for name, each in account.products.items() for use in Use}
    assert +Counter(found) == seconds
    assert sum(each.outside_seconds for each in account.products.values()) == outside > 0
    within = [(use, each) for use, each in history if since <= each.made_at < until]
    counts = sum(each.measurements for each in account.products.values())
    assert counts.tolist() == [sum(use == each for each, _ in within) for use in Use]
    values = [each.results[0].value for _, each in within if each.product == "maize"]
    protein = account.properties["maize", "protein"]
    assert (protein.count, protein.above, protein.most) == (
        len(values),
        np.sum(np.array(values) > 9.5),
        max(values),
    )
    assert protein.total == pytest.approx(sum(values))
    assert account.steps.sum(axis=1)[0] == sum(
        each for (_, use), each in seconds.items() if use != Use.STOPPED
    )


def review(config, *options):
    """The page's text, with a bar between cells."""
    page = config.with_name("review.html")
    cli("review", config, "-o", page, *options)
    text = re.sub(r"<style>.*?</style>|<svg.*</svg>", "", page.read_text(encoding="utf-8"), flags=re.S)
    assert "<script" not in text
    return " ".join(html.unescape(re.sub("<[^>]+>", "", re.sub("</t[dh]>", "|", text))).split())


def test_a_shift_with_a_stop_a_failed_check_an_adjustment_and_a_new_name(tmp_path):
    keys = 'idle.match = "EMPTY*"\nlimits.protein.high = 9.5\n'

    def measure(name, minutes, **traits):
        line.now = START - 0.25 + 60 * minutes
        return line.measure(name, pause=0, **traits)

    with Line(tmp_path, keys, CHECK_STANDARD) as line:
        measure("CHECK-1", 0.5)
        for minute in range(1, 11):
            file = measure(f"a{minute}", minute, protein=9.8 if minute in (3, 4) else 9.0)
        line.export("copy of a10", file.spectrum)
        measure("CHECK-2", 10.5)
        measure("EMPTY", 11)
        line.name, line.keys = "kiln", f"{keys}adjust.protein.bias = 0.05"
        line.reload()
        for minute in range(131, 136):
            measure(f"b{minute}", minute)
        measure("CHECK-<script>", 135.5, instrument=NEW_LAMP)
        measure("c", 136)
        stored = line.stored()
        with line.service.store.writing() as connection:
            matched = {(stored[name].id, "protein"): 9.0 for name in ("a1", "a2", "a5", "b131")}
            lab_values.replace(connection, "kiln", {}, matched)
        line.wait(3600)
        config, times = tmp_path / "assayd.toml", {name: iso(each.made_at) for name, each in stored.items()}
        assert (len(line.doubted()), stored["copy of a10"].status) == (5, "suspect")

        whole = review(config, "--since", times["a1"], "--until", times["c"])
        assert (
            "valid for 66.7% of the running time (15 min). The product was within limits for 80.0%" in whole
        )
        assert "Put in doubt by a later check| 5| 5 min (33.3%)| Line stopped| 1| 2 h|" in whole
        assert "While a check stood failed" not in whole
        assert "protein| at most 9.5| 80.0%| 0| 2| 0|" in whole
        assert "flour| 2| 1| 0| 2.1 h|" in whole
        assert re.search(r"protein\| 3\| 1\| .* 3 of 3\| agrees", whole)
        assert "Adjusted protein to bias 0.05 and slope 1, from bias 0 and slope 1." in whole

        # The check that puts these in doubt comes after the period.
        before = review(config, "--since", times["b131"], "--until", times["b133"])
        assert "valid for 0% of" in before and "put 2 measurements (2 min) in doubt" in before
        assert "flour: protein read" in before and "there were none" in before
        assert "stood still for the whole" in review(
            config, "--since", times["EMPTY"], "--until", times["b131"]
        )

        config.write_text(config.read_text().replace("high = 9.5", "high = 8.5"))
        assert "outside today's limits are 10 of 10 for protein" in review(config)
        for options, refusal in {
            ("--until", "2020-01-01"): "no channel ran up to 2020-01-01",
            ("--since", "2020-01-02", "--until", "2020-01-02"): "must be before --until",
            ("--channel", "dryer"): "there is no channel 'dryer'",
        }.items():
            usage = refusal.startswith("must")
            assert (
                refusal
                in cli("review", config, "-o", tmp_path / "no.html", *options, exit_code=1 + usage).output
            )
        assert not (tmp_path / "no.html").exists()


def test_a_bias_within_a_wide_interval_disagrees_and_a_typo_does_not_hide_it(tmp_path):
    values = np.random.default_rng(0).normal(9, 0.3, 30)
    lab = np.r_[90.0, values[1:] - 0.06 + np.resize([0.01, -0.01], 29)]
    record(tmp_path, [made(100.0 + at, float(value)) for at, value in enumerate(values)])
    settings = ChannelSettings.model_validate(SETTINGS)
    with closing(Store(tmp_path)) as store:
        with store.writing() as connection:
            lab_values.replace(connection, "dryer", {}, {(1 + at, "protein"): y for at, y in enumerate(lab)})
        (found,) = gather(store, "dryer", settings, None, 200).lab.values()
    assert (found.agreement.passes, found.gross, found.faults) == (29, 1, ["a bias of 0.0597"])


def test_the_first_release_s_state_is_reviewed_as_it_is(tmp_path):
    site = shutil.copytree(Path(__file__).parents[2] / "fixtures" / "schema-1", tmp_path / "site")
    with closing(Database(site / "state")) as database, database.reading() as connection:
        (rejected,) = connection.execute(
            "SELECT count(*) FROM measurements WHERE kind = 'process' AND status = 'rejected'"
        ).fetchone()
    text = review(site / "assayd.toml")
    assert f"Rejected| {rejected}|" in text and "Recalibration" in text


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = [share(part, 1e6) for part in (0, 1, 123456, 1e6 - 1, 1e6)]
    assert shares == ["0%", "under 0.1%", "12.3%", "over 99.9%", "100%"]
