"""Whether the standards can determine A and B, and where they can't: eq 8 and the local rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.grid import Grid
from assaycal.spectra import Array
from assaycal.transfer.second_order.bands import neighbours
from assaycal.transfer.second_order.free_bands import Band
from assaycal.transfer.second_order.signal import above_baseline, noise_level, ranks

_MAX_NAMED = 5
# Where calibration runs reach this share of their highest signal, a gap in the standards matters.
_MATTERS = 0.05
_POOR_MATCH = 0.2  # of the standards' signal, left over after the fit


@dataclass(frozen=True, eq=False)
class Order:
    """What was fitted in one order.

    Attributes:
        band: The free band. Eq 8 takes it to be at least 1:1 if ``shifted``, as the paper needs for a shift.
        measured: For each of the primary's points, whether the secondary records it.
    """

    band: Band
    shifted: bool
    measured: NDArray[np.bool_]

    @property
    def needed(self) -> Band:
        return max(self.band[0], self.shifted), max(self.band[1], self.shifted)


def rank_of(standards: Array) -> int:
    """How many components the standards, shape (standards, scans, channels), show in both orders."""
    noise = noise_level(standards)
    return int(min(ranks(stack(list(standards)), noise) for stack in (np.hstack, np.vstack)))


def rank_needed(shape: Sequence[int], bands: Sequence[Band]) -> int:
    """The least rank that satisfies eq 8."""
    unknowns = sum((size - sum(band)) * (sum(band) + 1) for size, band in zip(shape, bands, strict=True)) - 1
    return -(-unknowns // max(shape))


def notices_on(
    standards: Array, residuals: Array, grid: Grid, orders: Sequence[Order], samples: Array | None
) -> tuple[str, ...]:
    """What the user should know about the primary's ``standards``, and about their ``residuals``.

    Args:
        orders: Time, then channels.
        samples: Runs like those to come, (runs, scans, channels), which show what places matter.
    """
    notices = []
    signal = above_baseline(standards)
    seen = residuals[:, orders[0].measured][:, :, orders[1].measured]
    unexplained = np.mean(seen**2) - 2 * noise_level(standards) ** 2
    if (share := np.sqrt(max(unexplained, 0) / np.mean(signal**2))) > _POOR_MATCH:
        notices.append(
            f"the standards still differ by {share:.0%} of their signal after the fit; check that both "
            "instruments measured the same mixtures, and that the peaks elute in the same order"
        )
    rank, needed = rank_of(standards), rank_needed(grid.shape, [order.needed for order in orders])
    if rank < needed:
        notices.append(
            f"the standards have rank {rank}, but a unique solution needs rank {needed} (Wang's eq 8), so "
            "smoothness settles the rest; use a standard with more components"
        )
    expected = signal if samples is None else above_baseline(samples)
    for number, (order, axis) in enumerate(zip(orders, (np.asarray(grid.times), grid.x), strict=True)):
        height = np.sqrt(np.mean(expected**2, axis=2 - number)).max(axis=0)
        place = _Places(axis, ("times", "channels")[number], None if number == 0 else grid.x_unit)
        rows = np.moveaxis(signal, number + 1, 0).reshape(len(axis), -1)
        windows = neighbours(axis, *order.needed)
        local = ranks(rows[windows], noise_level(standards), faint=0.01)
        matters = height > _MATTERS * height.max()
        # A window that an end cuts short has fewer unknowns.
        short = (local > 0) & (local < np.ptp(windows, axis=1) + 1)
        if empty := place.name((local == 0) & (matters | (samples is None))):
            notices.append(
                f"the standards have no signal (local rank 0) at {empty}, so the correction there is carried "
                "over from elsewhere; add a component that has"
            )
        if poor := place.name(short & matters):
            notices.append(
                f"the standards' local rank is below the band's width of {windows.shape[1]} at {poor}, so the "
                "correction there leans on its neighbours; more overlapping components would settle it"
            )
        if lost := place.name(~order.measured & matters, shortest=2):
            notices.append(
                f"the secondary doesn't record what the primary has at {lost}, so values there are made up "
                "from the last ones measured; widen its range"
            )
    return tuple(notices)


@dataclass(frozen=True, eq=False)
class _Places:
    axis: Array
    what: str
    unit: str | None

    def name(self, chosen: NDArray[np.bool_], shortest: int = 3) -> str:
        """The longest stretches of chosen points, in words; empty if there are none."""
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
        stretches = sorted(
            (edge for edge in edges if edge[1] - edge[0] >= shortest), key=lambda e: e[0] - e[1]
        )
        if not stretches:
            return ""
        named = ", ".join(
            f"{self.axis[start]:.5g} to {self.axis[stop - 1]:.5g}"
            for start, stop in sorted(stretches[:_MAX_NAMED])
        )
        more = f" and {len(stretches) - _MAX_NAMED} shorter stretches" if len(stretches) > _MAX_NAMED else ""
        return f"{self.what} {named}{f' {self.unit}' if self.unit else ''}{more}"
