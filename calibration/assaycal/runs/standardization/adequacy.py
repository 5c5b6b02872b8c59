"""Whether the standards can determine A and B, and where they can't: their rank, overall and locally."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.runs.signal import above_baseline, noise_level, ranks
from assaycal.runs.standardization.bands import neighbours
from assaycal.runs.standardization.stages.free_bands import Band
from assaycal.spectra.spectrum import Array

Mask = NDArray[np.bool_]

_MAX_NAMED = 5
_MATTERS = 0.05  # of the highest signal; below it, a gap in the standards costs little
_POOR_MATCH = 0.2  # of the standards' signal, left over after the fit
_SHIFTED = 0.1  # of a step
_CONTORTED = 4.0  # a pace or gain this many times the usual one, or that much less


@dataclass(frozen=True, eq=False)
class Order:
    """What was fitted in one order. The arrays have a value for each point of the primary's ``axis``.

    Attributes:
        found_at: Where on the secondary's axis the point lies.
        measured: Whether the secondary records that place.
        has_signal: Whether the standards have signal there.
        band_given: Whether the user set the free ``band``, so that no left-out data vouches for it.
    """

    name: str
    axis: Array
    found_at: Array
    gain: Array
    measured: Mask
    has_signal: Mask
    band: Band
    band_given: bool

    @property
    def shift(self) -> Array:
        """In the axis's unit, where the standards have signal."""
        return np.asarray((self.found_at - self.axis)[self.has_signal])

    @property
    def needed_band(self) -> Band:
        """The free band, but at least the 1:1 that the paper takes to undo a shift."""
        least = int(np.abs(self.shift).max() > _SHIFTED * np.abs(np.diff(self.axis)).min())
        return max(self.band[0], least), max(self.band[1], least)

    @property
    def contorted(self) -> bool:
        """Whether the fit squeezes the axis or the response as no instrument does."""
        first, last = np.flatnonzero(self.has_signal)[[0, -1]]
        pace = np.gradient(self.found_at, self.axis)[first : last + 1]
        shares = np.concatenate([curve / np.median(curve) for curve in (pace, self.gain[self.has_signal])])
        return not 1 / _CONTORTED < shares.min() <= shares.max() < _CONTORTED

    def places(self, chosen: Mask, shortest: int = 3) -> str:
        """The longest stretches of chosen points, in words; empty if there are none."""
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
        stretches = [(start, stop) for start, stop in edges if stop - start >= shortest]
        longest = sorted(sorted(stretches, key=lambda ends: ends[0] - ends[1])[:_MAX_NAMED])
        named = ", ".join(f"{self.axis[start]:.5g} to {self.axis[stop - 1]:.5g}" for start, stop in longest)
        more = f" and {len(stretches) - len(longest)} more" if len(stretches) > len(longest) else ""
        return f"{self.name}s {named}{more}" if named else ""


def rank_of(standards: Array) -> int:
    """How many components the standards, shape (standards, scans, channels), show in both orders."""
    noise = noise_level(standards)
    return int(min(ranks(stack(list(standards)), noise) for stack in (np.hstack, np.vstack)))


def rank_needed(shape: Sequence[int], bands: Sequence[Band]) -> int:
    """The least rank that satisfies eq 8."""
    unknowns = sum((size - sum(band)) * (sum(band) + 1) for size, band in zip(shape, bands, strict=True)) - 1
    return -(-unknowns // max(shape))


def notices_on(
    standards: Array, residuals: Array, orders: Sequence[Order], samples: Array | None
) -> Iterator[str]:
    """What the user should know about the primary's ``standards``, and about the fit's ``residuals``.

    Args:
        orders: Time, then channels.
        samples: Runs like those to come, (runs, scans, channels), which show what places matter.
    """
    signal, noise = above_baseline(standards), noise_level(standards)
    seen = residuals[:, orders[0].measured][:, :, orders[1].measured]
    share = np.sqrt(max(np.mean(seen**2) - 2 * noise**2, 0) / np.mean(signal**2))
    advice = "check that both instruments measured the same mixtures, with peaks in the same order"
    if share > _POOR_MATCH:
        yield f"the standards still differ by {share:.0%} of their signal after the fit; {advice}"
    elif any(order.contorted for order in orders):
        yield f"the standards match only with a stretch or gain that no instrument explains; {advice}"
    rank = rank_of(standards)
    if rank < (needed := rank_needed(standards.shape[1:], [order.needed_band for order in orders])):
        yield (
            f"the standards have rank {rank}, but a unique solution needs rank {needed} (Wang's eq 8), so "
            "smoothness settles the rest; use a standard with more components"
        )
    expected = signal if samples is None else above_baseline(samples)
    empty, poor, lost = [], [], []
    for number, order in enumerate(orders):
        height = np.sqrt(np.mean(expected**2, axis=2 - number)).max(axis=0)
        matters = height > _MATTERS * height.max()
        windows = neighbours(order.axis, *order.needed_band)
        local = ranks(np.moveaxis(signal, number + 1, 0).reshape(len(windows), -1)[windows], noise)
        # Two components tell a shift from a gain. Each further diagonal takes another.
        wanted = np.minimum(
            np.ptp(windows, axis=1) + 1, max(2, sum(order.band) + 1) if order.band_given else 2
        )
        empty.append(order.places((local == 0) & (matters | (samples is None))))
        poor.append(order.places((local > 0) & (local < wanted) & matters))
        lost.append(order.places(~order.measured & matters, shortest=2))
    if places := _joined(empty):
        yield (
            f"the standards have no signal (local rank 0) at {places}, so the correction there is carried "
            "over from elsewhere; add components that have"
        )
    if places := _joined(poor):
        yield (
            f"the standards' local rank is too low to settle each point's correction at {places}, so there "
            "it leans on its neighbours; more overlapping components would settle it"
        )
    if places := _joined(lost):
        yield (
            f"the secondary doesn't record what the primary has at {places}, so values there are continued "
            "from the last ones measured; widen its range"
        )


def _joined(places: Sequence[str]) -> str:
    return " and at ".join(filter(None, places))
