"""Transfers between real instruments. The full tables are those of ``benchmarks.transfer``."""

import numpy as np
import pytest

import assaycal
from benchmarks import protocols
from benchmarks import transfer as benchmark
from tests.calibration.transfer.instruments import error, flagged, renamed

pytestmark = pytest.mark.usefixtures("shared")


@pytest.fixture(scope="module")
def cases(shared):
    return [benchmark.corn("m5", name) for name in ("mp5", "mp6")]


@pytest.fixture(scope="module")
def protein(shared):
    calibration = assaycal.fit(protocols.corn("m5").train, ["protein"])
    chosen = assaycal.select_standards(calibration, 10)
    return calibration, protocols.with_samples(protocols.corn("mp5").train, chosen)


@pytest.mark.parametrize(
    ("method", "count", "most"), [("pds", 10, 0.28), ("ds", 10, 0.32), ("auto", 5, 0.19)]
)
def test_errors_and_flags(cases, method, count, most):
    results = [benchmark.transfer(each, method, count) for each in cases]
    assert benchmark.score([result.calibration for result in results], cases) <= most
    assert flagged(results[0].calibration, protocols.corn("mp5").test) <= 0.15
    assert not any(result.objections for result in results)


@pytest.mark.parametrize("method", ["auto", "gmr"])
def test_protein_is_restored(protein, method):
    new = assaycal.fit_transfer(*protein, method=method).calibration
    assert error(new, protocols.corn("mp5").test, "protein") <= 0.20


def test_shuffled_ids_are_refused(protein):
    calibration, standards = protein
    shuffled = renamed(standards, np.random.default_rng(0).permutation(standards.samples).tolist())
    result = assaycal.fit_transfer(calibration, shuffled, force=True)
    assert "evidently swapped" in result.objections[0]


def test_a_small_foreign_band_is_still_flagged_after_the_default_transfer(shared):
    primary, mp5 = assaycal.fit(protocols.corn("m5").train, ["protein"]), protocols.corn("mp5")
    standards = protocols.with_samples(mp5.train, assaycal.select_standards(primary, 10))
    transferred = assaycal.fit_transfer(primary, standards).calibration
    band = 0.005 * np.exp(-0.5 * ((primary.grid.x - 1800) / 20) ** 2)
    result = transferred.predict(primary.grid.align_all(mp5.test.spectra) + band)
    assert (result.q > result.q_limit).all()


@pytest.mark.parametrize("seed", range(3))
def test_one_spectrum_of_another_sample_is_left_out_alone(shared, seed):
    old, new = (protocols.table(f"wheat2016/{name}.csv", "nm") for name in ("A4", "B1"))
    calibration = assaycal.fit(old, ranges=((740, 1090),))
    others = np.random.default_rng(seed).choice(new.samples[40:], 4, replace=False)
    result = assaycal.fit_transfer(calibration, protocols.with_samples(new, ["20140035", *others]))
    assert sorted(result.evidence.samples) == sorted(others)
    assert result.warnings[0].startswith("20140035: left out as broken")
