"""Gap-segment derivatives, after Norris and Williams."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput
from assaycal.spectra.banded import Banded
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_HIGHEST = 4


@stored("gap")
@dataclass(frozen=True, eq=False)
class GapSegment:
    """Differences between means of ``SEGMENT`` channels whose centres lie ``GAP`` channels apart.

    The first derivative is ``(B - A) / GAP`` and the second ``(C - 2 B + A) / GAP^2``: per channel, in the
    order of the axis. No window spans a gap in the axis, and near an end the last whole window is used.
    """

    usage: ClassVar[str] = "gap:GAP:SEGMENT[:DERIVATIVE]"
    arguments: ClassVar[range] = range(2, 4)
    learns: ClassVar[bool] = False

    filter: Banded

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        gap, segment, derivative = (*arguments, 1)[:3]
        if min(gap, segment, derivative) < 1 or derivative > _HIGHEST:
            raise CalibrationError(
                f"gap:{gap}:{segment}:{derivative} needs a gap and a segment of at least 1 channel, and a "
                f"derivative from 1 to {_HIGHEST}, as in gap:4:5:1"
            )
        width, firsts = derivative * gap + segment, []
        for part in segments(data.grid.x):
            x = data.grid.x[part]
            if len(x) < width:
                raise CalibrationError(
                    f"gap:{gap}:{segment}:{derivative} spans {width} channels, more than the {len(x)} from "
                    f"{x[0]:g} to {x[-1]:g}; narrow the gap or widen the range"
                )
            firsts.append(part.start + (np.arange(len(x)) - width // 2).clip(0, len(x) - width))
        taps = np.full(segment, 1 / segment)
        for _ in range(derivative):
            taps = (np.pad(taps, (gap, 0)) - np.pad(taps, (0, gap))) / gap
        index = np.concatenate(firsts)[:, None] + np.arange(width)
        return cls(Banded(index, np.tile(taps, (len(index), 1))))

    def apply(self, rows: Array) -> Array:
        return self.filter.apply_to_finite(rows.reshape(-1, len(self.filter.index))).reshape(rows.shape)
