"""A and B in terms of what differs between two instruments: shift, gain and peak width in each order."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assaycal.runs.standardization.bands import mix_channels, mix_scans, neighbours, product, reading_at
from assaycal.runs.standardization.mapping import RunMapping, bend_shape
from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.spectrum import Array

_NUDGE = 0.01  # of a step


@dataclass(frozen=True, eq=False)
class AxisMap:
    """One order. Shifts are in steps of ``points``, and gains are less 1.

    Attributes:
        points: Where on the secondary's ``axis`` each of the primary's points lies, before any shift.
        span: How many points apart a second difference is taken: more for wide peaks, to keep noise down.
    """

    points: Array
    axis: Array
    span: int = 1

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.points)))

    def shifted(self, shift: Array) -> Array:
        """Where on the secondary's axis each point lies."""
        return self.points + shift * self.step

    def measured(self, shift: Array) -> Array:
        """1 for the points that the secondary records at this shift, give or take half a step; else 0."""
        points, slack = self.shifted(shift), abs(self.step) / 2
        return np.asarray((points > self.axis.min() - slack) & (points < self.axis.max() + slack), np.float64)

    def matrix(self, shift: Array, gain: Array, broadening: Array) -> Banded:
        """Read at the shifted points, add ``broadening`` times the second difference, and apply the gain."""
        reading = reading_at(self.shifted(shift), self.axis)
        matrix = product(self._blur(broadening), reading) if broadening.any() else reading
        return Banded(matrix.index, matrix.weights * (1 + gain[:, None]))

    def slopes(self, values: Array, shift: Array, gain: Array, broadening: Array) -> list[Array]:
        """The derivatives of ``matrix @ values`` by the three curves."""
        ahead, read, behind = (
            mix_scans(reading_at(self.shifted(shift + nudge), self.axis), values)
            for nudge in (_NUDGE, 0, -_NUDGE)
        )
        blur, scale = self._blur(broadening), 1 + gain[:, None]
        # This takes a point's neighbours to shift with it, which holds for a smooth shift.
        by_shift = mix_scans(blur, ahead - behind) * (scale / (2 * _NUDGE))
        by_broadening = (mix_scans(self._blur(np.ones_like(shift)), read) - read) * scale
        return [by_shift, mix_scans(blur, read), by_broadening]

    def _blur(self, broadening: Array) -> Banded:
        return Banded(self._triples, np.column_stack([broadening, 1 - 2 * broadening, broadening]))

    @cached_property
    def _triples(self) -> Index:
        """Near an end they close up, where a one-sided difference would be a slope."""
        windows = neighbours(self.points, self.span, self.span)
        before, own, after = windows[:, [0, self.span, -1]].T
        return np.asarray(own[:, None] + np.outer(np.minimum(own - before, after - own), [-1, 0, 1]))


@dataclass(frozen=True, eq=False)
class WarpModel:
    """Each order's curves are those of ``AxisMap.matrix``. The channels have three more: the background, its
    slope through the run (a solvent gradient's), and the bend of the response, which its penalty holds level.

    Attributes:
        top: The size of the secondary's highest response among the standards.
    """

    time: AxisMap
    channel: AxisMap
    top: float

    @cached_property
    def _ramp(self) -> Array:
        return np.linspace(-1, 1, len(self.time.points))[:, None]

    def mapping(self, time: Array, channel: Array) -> RunMapping:
        left, right = self.time.matrix(*time), self.channel.matrix(*channel[:3])
        return RunMapping(
            left, right, channel[3] + self._ramp * channel[4], float(channel[5].mean()), self.top
        )

    def slopes(self, run: Array, time: Array, channel: Array) -> tuple[Array, Array]:
        mapping = self.mapping(time, channel)
        straight = mapping.straighten(run)
        by_time = self.time.slopes(np.ascontiguousarray(mix_channels(mapping.right, straight)), *time)
        by_channel = self.channel.slopes(mix_scans(mapping.left, straight).T.copy(), *channel[:3])
        by_bend = mix_scans(mapping.left, mix_channels(mapping.right, bend_shape(run, self.top)))
        level = np.ones_like(by_bend)
        by_channel = [*(slope.T for slope in by_channel), level, self._ramp * level, by_bend]
        return np.array(by_time), np.array(by_channel)
