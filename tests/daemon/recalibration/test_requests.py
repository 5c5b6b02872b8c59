"""Requests settled by a service in this process. ``end_to_end`` has them with the real daemon and child."""

import json
from contextlib import suppress
from dataclasses import replace

import pytest

import assaycal
from assaycal.errors import AssayError
from assaycal.support.progress import no_progress
from assayd.config.loading import load_config
from assayd.recalibration import child, runner
from assayd.service.once import run_once
from assayd.support.signals import Requests
from tests.end_to_end.harness import INSTRUMENT, LIBRARY, NEW_LAMP, Site
from tests.support import cli, table

STANDARDS = dict(list(LIBRARY.items())[:8])
RICH = {
    f"rich{number}": amounts | {"oil": amounts["oil"] + 3} for number, amounts in enumerate(LIBRARY.values())
}
AGED = replace(INSTRUMENT, baseline_au=0.03)
PRODUCTS = """
[channels.dryer.products.lean]
match = "L*"
[channels.dryer.products.rich]
match = "R*"
calibration = "rich.assay"
"""


class InstantJob:
    def __init__(self, task):
        self.task, self.finding = task, child.work(task)

    def cancel(self):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "Job", InstantJob)
    site = Site(tmp_path / "site")
    # The number of factors is left open, so that a refit can learn something new.
    assaycal.fit(INSTRUMENT.measure_set(LIBRARY, site.rng), ["protein"]).save(site.folder / "meal.assay")
    return site


@pytest.fixture
def two_products(site):
    assaycal.fit(INSTRUMENT.measure_set(RICH, site.rng), ["protein"], factors=4).save(
        site.folder / "rich.assay"
    )
    return site


def run(site):
    with suppress(AssayError):
        run_once(load_config(site.config), Requests(), no_progress)


def ask(site, name, keys, tables="", channel=""):
    site.configure(f'{tables}\n[channels.dryer.recalibrate]\nid = "{name}"\n{keys}', channel=channel)
    run(site)
    return json.loads(cli("status", site.config, "--json").stdout)["channels"]["dryer"]["recalibration"]


def write(site, name, mixtures, instrument=NEW_LAMP, references=True):
    data = instrument.measure_set(mixtures, site.rng)
    (site.folder / name).write_text(table(data if references else assaycal.SampleSet(data.spectra)))


def value(site, name, instrument=NEW_LAMP, **amounts):
    site.drop(name, instrument, **amounts)
    run(site)
    return float(next(row for row in site.results() if row["sample"] == name)["value"])


def running(site):
    listed = json.loads(cli("calibrations", site.config, "--json").stdout)
    return {each["product"]: each["calibration"] for each in listed if each["running"]}


def measure_lots(site, instrument, lab=lambda number, protein: protein, prefix="lot", **settings):
    lots = {f"{prefix}{number}": instrument.draw(site.rng) for number in range(20)}
    write(site, "exports/lots.csv", lots, instrument, references=False)
    rows = (f"{lot},{lab(number, lots[lot]['protein']):.3f}\n" for number, lot in enumerate(lots))
    (site.folder / "lab.csv").write_text("sample,protein\n" + "".join(rows))
    site.configure(**{"channel": 'lab.path = "lab.csv"', **settings})
    run(site)


def refit(site, channel="", tables=""):
    return ask(site, "learn", 'method = "refit"', tables, f'lab.path = "lab.csv"\n{channel}')


def test_a_refit_names_slipped_decimal_points_and_goes_on_without_them(site):
    measure_lots(site, AGED, lambda number, protein: protein * {3: 10, 11: 0.1}.get(number, 1))
    record = refit(site)
    assert record["outcome"] == "accepted"
    assert (
        "gross errors" in record["message"]
        and "lot3 (" in record["message"]
        and "lot11 (" in record["message"]
    )
    assert value(site, "later", AGED) == pytest.approx(9.0, abs=0.1)


@pytest.mark.parametrize("share", [2, 1])
def test_a_refit_on_values_in_another_unit_is_rejected(site, share):
    measure_lots(site, INSTRUMENT, lambda number, protein: protein * (10 if number % share == 0 else 1))
    assert refit(site)["outcome"] == "rejected"


def test_a_new_kind_of_material_is_no_gross_error(site):
    def lots(name, count, instrument):
        return instrument.measure_set(
            {f"{name}{n}": instrument.draw(site.rng) for n in range(count)}, site.rng
        )

    data = lots("usual", 14, INSTRUMENT) + lots("new", 6, replace(INSTRUMENT, baseline_au=0.2))
    (site.folder / "more.csv").write_text(table(data))
    record = ask(site, "learn", 'method = "refit"\nsecondary = "more.csv"')
    assert record["outcome"] == "accepted" and "gross" not in record["message"]
    assert record["rmsep_candidate"]["protein"] < record["rmsep_running"]["protein"] / 3

    again = ask(site, "again", 'method = "refit"\nsecondary = "more.csv"')
    assert "already holds all these spectra" in again["message"]


def test_a_much_larger_error_needs_max_rmsep(site):
    write(site, "standards.csv", STANDARDS, replace(NEW_LAMP, baseline_au=1.0, noise_au=0.05))
    keys = 'secondary = "standards.csv"\nmethod = "bias"\n'
    record = ask(site, "lamp", keys)
    assert record["outcome"] == "rejected" and "more than 10 times" in record["message"]
    assert record["rmsep_candidate"]["protein"] < record["rmsep_running"]["protein"]
    assert ask(site, "lamp", keys + "max_rmsep.protein = 5")["outcome"] == "accepted"


def test_a_bias_says_that_it_discards_pds_and_is_compared_with_it(site):
    lamp = replace(NEW_LAMP, shift_nm=20.0, gain=1.4)
    write(site, "standards.csv", STANDARDS, lamp)
    assert ask(site, "lamp", 'secondary = "standards.csv"\nmethod = "pds"')["outcome"] == "accepted"
    write(site, "later.csv", dict(list(LIBRARY.items())[8:16]), lamp)
    for name in ("standards", "later"):
        record = ask(site, "bias", f'secondary = "{name}.csv"\nmethod = "bias"')
        assert record["outcome"] == "rejected" and "worse than the running" in record["message"]
        assert "replaces the earlier pds" in record["message"]
    write(site, "one.csv", {"cal20": LIBRARY["cal20"]}, lamp)
    assert ask(site, "bias", 'secondary = "one.csv"\nmethod = "bias"')["outcome"] == "rejected"


def test_samples_that_the_fit_saw_do_not_count_as_validation(site):
    write(site, "standards.csv", STANDARDS)
    record = ask(site, "lamp", 'secondary = "standards.csv"\nvalidation = "standards.csv"')
    assert record["tested_on"] == "left-out standards" and "no sample left" in record["message"]


def test_standards_that_do_not_fit_the_channels_spectra_are_doubted(site):
    write(site, "standards.csv", STANDARDS)
    for number in range(3):
        value(site, f"old{number}", INSTRUMENT)
    record = ask(site, "trial", 'secondary = "standards.csv"\ndry_run = true')
    assert record["passed"] and "only if the instrument has changed since" in record["message"]

    for number in range(3):
        value(site, f"new{number}", replace(INSTRUMENT, shift_nm=-8.0))
    record = ask(site, "lamp", 'secondary = "standards.csv"')
    assert record["outcome"] == "rejected" and "from another instrument" in record["message"]


@pytest.mark.parametrize("method", ["auto", "pds"])
def test_an_adjustment_counts_once_after_a_transfer_and_a_refit(site, method):
    adjust, lamp = "adjust.protein = { bias = -0.8, slope = 1.05 }", replace(INSTRUMENT, baseline_au=0.1)
    write(site, "standards.csv", STANDARDS, lamp)
    record = ask(site, "lamp", f'secondary = "standards.csv"\nmethod = "{method}"', channel=adjust)
    assert "replaces adjust.protein" in record["message"]
    assert value(site, "after", lamp, protein=10.0) == pytest.approx(10.0, abs=0.1)
    assert "adjust.protein is not applied" in cli("status", site.config, "--json").stdout
    if method == "auto":
        site.configure(channel="adjust.protein.bias = 0.3")
        assert value(site, "adjusted anew", lamp, protein=10.0) == pytest.approx(10.3, abs=0.1)
        ask(site, "undo", 'method = "rollback"\nto = "previous"', channel=adjust)
        assert value(site, "back", INSTRUMENT, protein=10.0) == pytest.approx(9.7, abs=0.1)
    else:
        lamp = replace(lamp, baseline_au=0.13)
        measure_lots(site, lamp, channel=f'lab.path = "lab.csv"\n{adjust}')
        assert refit(site, adjust)["outcome"] == "accepted"
        assert value(site, "refitted", lamp, protein=10.0) == pytest.approx(10.0, abs=0.1)


def test_an_adjustment_for_the_lab_stays_on_top_of_pairs_and_counts_once_after_a_refit(site):
    adjust, lamp = "adjust.protein.bias = 0.5", AGED
    measure_lots(site, lamp, lambda _, protein: protein + 0.5, channel=f'lab.path = "lab.csv"\n{adjust}')
    assert refit(site, adjust)["outcome"] == "accepted"
    assert value(site, "refitted", lamp) == pytest.approx(9.5, abs=0.1)

    write(site, "standards.csv", STANDARDS, references=False)
    assert "on top" in ask(site, "lamp", 'secondary = "standards.csv"', channel=adjust)["message"]
    assert value(site, "transferred") == pytest.approx(9.5, abs=0.1)


def test_a_transfer_carries_all_products_or_none_and_is_undone_whole(two_products):
    site = two_products
    write(site, "standards.csv", STANDARDS)
    record = ask(site, "lamp", 'secondary = "standards.csv"', PRODUCTS)
    before = running(site)
    assert record["outcome"] == "rejected" and record["message"].startswith("product rich: all the standards")
    assert before["lean"] == assaycal.load(site.folder / "meal.assay").id

    write(site, "standards.csv", STANDARDS | dict(list(RICH.items())[:8]))
    record = ask(site, "lamp", 'secondary = "standards.csv"', PRODUCTS)
    assert running(site) == {name: each["candidate"] for name, each in record["products"].items()}
    assert not set(running(site).values()) & set(before.values())
    assert [value(site, "L1"), value(site, "R1", oil=7.0)] == pytest.approx([9.0, 9.0], abs=0.1)

    assert ask(site, "undo", 'method = "rollback"\nto = "previous"', PRODUCTS)["outcome"] == "accepted"
    assert running(site) == before


def test_a_refit_and_its_rollback_concern_the_product_that_has_lab_values(two_products):
    site, settings = two_products, {"tables": PRODUCTS, "channel": 'lab.path = "lab.csv"'}
    measure_lots(site, AGED, prefix="L", **settings)
    before = running(site)
    assert "no previous" in ask(site, "undo", 'method = "rollback"\nto = "previous"', **settings)["message"]
    assert list(refit(site, tables=PRODUCTS)["products"]) == ["lean"]
    assert [running(site)[name] == before[name] for name in before] == [False, True]
    ask(site, "undo", f'method = "rollback"\nto = "{before["lean"][:6]}"\nproduct = "lean"', **settings)
    assert running(site) == before


def test_idle_measurements_are_no_standards(site):
    write(site, "exports/standards.csv", {f"STD-{name}": amounts for name, amounts in STANDARDS.items()})
    site.drop("STD-EMPTY", NEW_LAMP, **dict.fromkeys(INSTRUMENT.components, 0.0))
    record = ask(site, "lamp", 'secondary.match = "STD*"', channel='idle.match = "*EMPTY"')
    assert record["outcome"] == "accepted" and not any("EMPTY" in each for each in record["notices"])
    assert "idle" in [row["kind"] for row in site.results()]


def test_standards_may_be_a_folder_of_files(site):
    for name, amounts in STANDARDS.items():
        site.drop(name, NEW_LAMP, **amounts)
    site.exports.rename(site.folder / "standards")
    site.exports.mkdir()
    assert ask(site, "lamp", 'secondary = "standards"')["outcome"] == "accepted"
