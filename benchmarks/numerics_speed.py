"""The numerics beside chemotools, scikit-learn and ikpls, on made-up spectra, with their answers compared.

Run it as ``python -m benchmarks.numerics_speed``. Times are CPU times on one thread: the best of some rounds.
"""

import contextlib
import io
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from chemotools.adaptation import PiecewiseDirectStandardization
from chemotools.derivative import SavitzkyGolay
from chemotools.outliers import HotellingT2, QResiduals
from chemotools.scatter import StandardNormalVariate
from ikpls.fast_cross_validation.numpy import PLS as FastPls
from ikpls.numpy import PLS as PlainPls
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import assaycal
from assaycal import SampleSet, Spectrum
from assaycal.models.base import Problem
from assaycal.models.methods import pls
from assaycal.models.recipe import Recipe
from assaycal.spectra.grid import Grid
from assaycal.transfer.methods.pds import fit_pds

WINDOW = 11


class Comparison(NamedTuple):
    """``target`` is the speed-up to reach, or None where the row is only for information."""

    work: str
    peer: str
    seconds: float
    peer_seconds: float
    target: float | None
    agreement: str

    @property
    def speedup(self) -> float:
        return self.peer_seconds / self.seconds


def measure() -> list[Comparison]:
    """Raises AssertionError if an answer differs from the peer's."""
    with threadpool_limits(1):
        return [*one_spectrum(), pds_fit(), pls_cross_validation()]


def one_spectrum() -> list[Comparison]:
    x, primary, secondary, y = _spectra(80, 700)
    data = SampleSet.from_arrays(x, primary[:60], {"y": y[:60]})
    calibration = assaycal.fit(data, preprocess="snv,savgol:15:2:1", factors=8)
    standards = SampleSet.from_arrays(x, secondary[:15], samples=data.samples[:15])
    transferred = assaycal.fit_transfer(calibration, standards, method="pds", window=WINDOW).calibration

    # The two fit PDS differently, so the peer is given our map: then every figure must come out the same.
    pds = _peer_pds().fit(secondary[:15], X_source=primary[:15])
    pds.bias_ = transferred.standardize(np.zeros(len(x)))[0]
    pds.T_ = transferred.standardize(np.eye(len(x))) - pds.bias_
    steps = make_pipeline(StandardNormalVariate(), SavitzkyGolay(15, 2, 1, mode="interp"))
    rows = steps.fit_transform(primary[:60])
    regression = PLSRegression(8, scale=False).fit(rows, y[:60])
    prepare = make_pipeline(pds, *steps)
    whole = make_pipeline(*prepare, regression)
    on_rows = [statistic(regression).fit(rows) for statistic in (HotellingT2, QResiduals)]
    on_spectra = [statistic(whole).fit(secondary[:60]) for statistic in (HotellingT2, QResiduals)]
    new = secondary[70:71]

    def as_documented() -> list[np.ndarray]:
        return [whole.predict(new), *(each.predict_residuals(new) for each in on_spectra)]

    def preprocessing_once() -> list[np.ndarray]:
        prepared = prepare.transform(new)
        return [regression.predict(prepared), *(each.predict_residuals(prepared) for each in on_rows)]

    ours = partial(transferred.predict, Spectrum(x.copy(), new[0]))
    result = ours()
    # chemotools takes the scores' variance with n, and we with n - 1.
    figures = np.ravel([result.value, result.t2 * 60 / 59, result.q])
    comparisons = []
    for name, peer, target in (
        ("chemotools and scikit-learn pipeline", as_documented, 30.0),
        ("the same, preprocessing only once", preprocessing_once, None),
    ):
        difference = np.abs(np.concatenate(peer()) / figures - 1).max()
        assert difference < 1e-8, f"value, T2 and Q differ from the peer's by {difference:.1e}"
        work = "One spectrum through PDS, SNV, derivative and PLS, with T2 and Q"
        agreement = f"value, T2 and Q within {difference:.0e}"
        comparisons.append(Comparison(work, name, *_race(ours, peer), target, agreement))
    return comparisons


def pds_fit() -> Comparison:
    _, primary, secondary, _ = _spectra(80, 700)

    def ours():
        return fit_pds(primary[:15], secondary[:15], WINDOW, tolerance=0.01)

    def peer():
        return _peer_pds().fit(secondary[:15], X_source=primary[:15])

    # Ours is a ridge toward the identity and the peer's is PLS, so the maps agree only in what they achieve.
    before, left, peer_left = (
        np.sqrt(np.mean((rows - primary[15:]) ** 2))
        for rows in (secondary[15:], ours().apply(secondary[15:]), peer().transform(secondary[15:]))
    )
    assert left < 1.1 * peer_left < before / 5, f"of {before:.2g}, {left:.2g} and {peer_left:.2g} are left"
    agreement = f"of the difference on new spectra {left / before:.1%} is left; peer {peer_left / before:.1%}"
    return Comparison("Fit PDS, 15 x 700, window 11", "chemotools", *_race(ours, peer), 25.0, agreement)


def pls_cross_validation() -> Comparison:
    x, rows, _, y = _spectra(460, 650)
    data = SampleSet.from_arrays(x, rows)

    def problem() -> Problem:
        return Problem("y", Grid(x), rows, y, data.samples, np.ones(len(y)), Recipe())

    def ours():
        return (fresh := problem()).press(pls.cross_validate(fresh, 20))

    def press(reference, predicted):
        return np.sum((predicted - reference) ** 2, axis=(1, 2))

    folds = problem().fold_of

    def peer(form, algorithm):
        with contextlib.redirect_stdout(io.StringIO()):
            model = form(algorithm=algorithm, scale_X=False, scale_Y=False)
            return sum(model.cross_validate(rows, y, 20, folds, press, n_jobs=1, verbose=0).values())

    forms = {
        f"ikpls, {name} algorithm {algorithm}": partial(peer, form, algorithm)
        for name, form in (("plain", PlainPls), ("fast cross-validation", FastPls))
        for algorithm in (1, 2)
    }
    seconds, *others = _race(ours, *forms.values())
    peer_seconds, fastest = min(zip(others, forms, strict=True))
    difference = np.abs(forms[fastest]() / ours() - 1).max()
    assert difference < 1e-6, f"PRESS differs from the peer's by {difference:.1e}"
    work = "PLS cross-validation, 460 x 650, 20 factors, 10 folds"
    return Comparison(work, fastest, seconds, peer_seconds, 1.0, f"PRESS within {difference:.0e}")


def _peer_pds() -> PiecewiseDirectStandardization:
    return PiecewiseDirectStandardization(window_length=WINDOW // 2)  # it takes the half-width


def _spectra(count: int, channels: int) -> tuple[np.ndarray, ...]:
    """The axis, the same mixtures on two instruments, and one concentration."""
    rng, x = np.random.default_rng(0), 1100 + 2.0 * np.arange(channels)
    amounts = rng.uniform(0.1, 1, (count, 24))
    centres, widths = np.linspace(x[0], x[-1], 24)[:, None], rng.uniform(30, 120, (24, 1))
    primary, secondary = (
        gain * amounts @ np.exp(-0.5 * ((x + shift - centres) / widths) ** 2) + offset
        for gain, shift, offset in ((1, 0, 0), (1.05, 1.5, 0.03))
    )
    noise = rng.normal(0, 1e-4, (2, count, channels))
    return x, primary + noise[0], secondary + noise[1], amounts[:, 10] + rng.normal(0, 0.005, count)


def _race(*runners: Callable[[], object], rounds: int = 5, seconds: float = 0.1) -> list[float]:
    """Each one's least time a call. They take turns, so that a busy machine slows them alike."""
    best = [np.inf] * len(runners)
    for _ in range(rounds):
        for lane, run in enumerate(runners):
            calls, start = 0, time.process_time()
            while (elapsed := time.process_time() - start) < seconds or not calls:
                run()
                calls += 1
            best[lane] = min(best[lane], elapsed / calls)
    return best


def main() -> None:
    comparisons = measure()
    print("| Work | Beside | assayd | Peer | Times faster | Target | Agreement |\n" + "|---" * 7 + "|")
    for row in comparisons:
        print(
            f"| {row.work} | {row.peer} | {row.seconds * 1e3:.3g} ms | {row.peer_seconds * 1e3:.3g} ms "
            f"| {row.speedup:.1f} | {row.target or '-'} | {row.agreement} |"
        )
    if any(row.target and row.speedup < row.target for row in comparisons):
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    main()
