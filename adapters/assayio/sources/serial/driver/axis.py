"""The axis of an instrument that sends only its readings."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from assaycal.spectra.spectrum import Array
from assayio.settings import Settings

MAX_POINTS = 262_144


class AxisSettings(Settings):
    """A list, a range or a polynomial."""

    values: tuple[float, ...] | None = Field(
        default=None, max_length=MAX_POINTS, description="Every value; `axis = [...]` says the same."
    )
    start: float | None = Field(default=None, description="A range's first value.")
    stop: float | None = Field(default=None, description="A range's last value, which is included.")
    step: float | None = Field(default=None, description="A range's spacing, negative if it falls.")
    points: int | None = Field(
        default=None, ge=2, le=MAX_POINTS, description="How many values a range or a polynomial has."
    )
    coefficients: tuple[float, ...] | None = Field(
        default=None, min_length=2, description="c0, c1, c2... of c0 + c1 p + c2 p^2 + ..., for pixel p."
    )
    first_pixel: int = Field(default=0, description="The first value's p. Some makers count from 1.")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not is_monotonic(self.array()):
            raise ValueError("the axis must have two or more values that only rise or only fall; check them")
        return self

    def array(self) -> Array:
        given = {name for name, value in self if value is not None and name in self.model_fields_set}
        if self.values is not None and given == {"values"}:
            return np.array(self.values)
        if self.coefficients and self.points and given <= {"coefficients", "points", "first_pixel"}:
            return polynomial_axis(self.coefficients, self.points, self.first_pixel)
        if self.start is not None and given <= {"start", "stop", "step", "points"}:
            if self.stop is not None and self.step is not None:
                return np.linspace(self.start, self.stop, self._count_steps(self.stop - self.start) + 1)
            if self.stop is not None and self.points:
                return np.linspace(self.start, self.stop, self.points)
            if self.step is not None and self.points:
                return polynomial_axis((self.start, self.step), self.points)
        raise ValueError(
            "write the axis as a list, as a range such as { start = 1100, stop = 2498, step = 2 }, or as a "
            "polynomial such as { coefficients = [317.5, 2.68, -8.9e-4], points = 288 }"
        )

    def _count_steps(self, span: float) -> int:
        steps = span / self.step if self.step else 0.0
        if not 1 <= steps < MAX_POINTS or abs(steps - round(steps)) > 0.01:
            raise ValueError(
                f"steps of {self.step:g} don't lead from {self.start:g} to {self.stop:g} in a whole number "
                f"below {MAX_POINTS}; correct them, or give points in place of step"
            )
        if self.points not in (None, round(steps) + 1):
            raise ValueError(f"this range has {round(steps) + 1} points, not {self.points}; correct one")
        return round(steps)


def _list_as_table(axis: object) -> object:
    return {"values": axis} if isinstance(axis, list | tuple) else axis


Axis = Annotated[AxisSettings, BeforeValidator(_list_as_table)]


def polynomial_axis(coefficients: tuple[float, ...], points: int, first_pixel: int = 0) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.polyval(coefficients[::-1], np.arange(points, dtype=np.float64) + first_pixel))


def is_monotonic(axis: Array) -> bool:
    if len(axis) < 2 or not np.isfinite(axis).all():
        return False
    steps = np.diff(axis)
    return bool((steps > 0).all() or (steps < 0).all())


def axis_as_config(axis: Array) -> list[float] | dict[str, Any]:
    """The shortest way to write this axis in a config."""
    if np.allclose(axis, np.linspace(axis[0], axis[-1], len(axis)), rtol=1e-9, atol=0):
        return {"start": float(axis[0]), "stop": float(axis[-1]), "points": len(axis)}
    return [float(value) for value in axis]
