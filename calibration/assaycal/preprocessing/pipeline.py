"""Steps in a row, written as in ``snv,savgol:15:2:1``."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing import STEPS
from assaycal.preprocessing.base import Step, StepInput, StepType
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid, Ranges
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


def parse(text: str) -> list[tuple[StepType, tuple[int, ...]]]:
    """Each step's type and arguments. An empty text and ``none`` give no steps."""
    steps = []
    for word in text.lower().replace(" ", "").split(","):
        if word in ("", "none"):
            continue
        name, *arguments = word.split(":")
        if name not in STEPS:
            usages = ", ".join(step.usage for step in STEPS.values())
            raise CalibrationError(f"{word!r} is not a preprocessing step; choose from {usages}")
        step = STEPS[name]
        if len(arguments) not in step.arguments or not all(each.isdecimal() for each in arguments):
            raise CalibrationError(f"can't read the step {word!r}; write {step.usage}, with whole numbers")
        steps.append((step, tuple(map(int, arguments))))
    return steps


def learns(text: str) -> bool:
    """Whether any of the steps depends on the rows that it is fitted on."""
    return any(step.learns for step, _ in parse(text))


def uses_references(text: str) -> bool:
    """Whether any of the steps is fitted to the reference values."""
    return any(step is STEPS["opls"] for step, _ in parse(text))


@stored("pipeline")
@dataclass(frozen=True, eq=False)
class Pipeline:
    """Keeps some channels of ``grid``, applies the steps, and then weights each value.

    Attributes:
        channels: Positions in ``grid.x``; None for all.
        scale: The weights, shape (output_grid.size,); None for none.
    """

    grid: Grid
    steps: tuple[Step, ...] = ()
    channels: Index | None = None
    scale: Array | None = None

    @classmethod
    def fit(
        cls, text: str, data: StepInput, ranges: Ranges = (), scale: Array | None = None
    ) -> tuple[Pipeline, Array]:
        """The fitted pipeline, and what it makes of ``data.rows``."""
        grid, kept = data.grid, data.grid.channels_in(ranges)
        channels = kept if len(kept) < len(grid.x) else None
        if channels is not None:
            data = replace(data, grid=grid.take(channels), rows=grid.cut(data.rows, channels))
        steps = []
        for step_type, arguments in parse(text):
            if not np.isfinite(data.rows).all():
                break  # the caller names the rows, which a step that learns would only smear
            steps.append(step_type.fit(arguments, data))
            data = replace(data, rows=steps[-1].apply(data.rows))
        return cls(grid, tuple(steps), channels, scale), data.rows if scale is None else data.rows * scale

    @property
    def output_grid(self) -> Grid:
        return self.grid if self.channels is None else self.grid.take(self.channels)

    def apply(self, rows: Array) -> Array:
        """(n, grid.size) to (n, output_grid.size). A row that a step can't treat becomes NaN."""
        if self.channels is not None:
            rows = self.grid.cut(rows, self.channels)
        for step in self.steps:
            rows = step.apply(rows)
        return rows if self.scale is None else rows * self.scale
