"""The tables that describe a production line: its products, their limits and adjustments, and its stops."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from assayd.config.values import Name, Number, Period, Positive
from assayio.settings import ConfigPath, Patterns, Settings


def _signal_as_text(value: object) -> object:
    return str(value).lower() if isinstance(value, bool | int | float) else value


SignalValue = Annotated[str, BeforeValidator(_signal_as_text), Field(min_length=1)]


class Limits(Settings):
    """The product's specification for one property."""

    low: Number | None = Field(default=None, description="A value below this is flagged `below_limit`.")
    high: Number | None = Field(default=None, description="A value above this is flagged `above_limit`.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}); swap them")
        return self

    def flags(self, value: float) -> tuple[str, ...]:
        if self.low is not None and value < self.low:
            return ("below_limit",)
        return ("above_limit",) if self.high is not None and value > self.high else ()


class AdjustSettings(Settings):
    """An operator's adjustment of one property: the value is `slope * model + bias`."""

    bias: Number = Field(default=0.0, description="Added to the value, in the property's unit.")
    slope: Positive = Field(default=1.0, description="Multiplies the model's value.")


class ProductSettings(Settings):
    """One product or grade that the line makes."""

    calibration: ConfigPath | None = Field(
        default=None, description="Its calibration file. Default: the channel's."
    )
    code: SignalValue | None = Field(
        default=None, description="The value of the input `product_from` for it. Default: its name."
    )
    match: Patterns = Field(
        default=(), description="Pattern for its sample ids or file names, where there is no `product_from`."
    )
    limits: dict[str, Limits] = Field(default={}, description="Limits that replace the channel's.")
    adjust: dict[str, AdjustSettings] = Field(
        default={}, description="Adjustments that replace the channel's."
    )


class IdleSettings(Settings):
    """How to tell that there is no sample in the beam. Any one of the signs suffices."""

    match: Patterns = Field(default=(), description="Pattern for the sample id or file name.")
    level_below: Number | None = Field(
        default=None, description="The spectrum's mean, before preprocessing, is below this."
    )
    level_above: Number | None = Field(default=None, description="The spectrum's mean is above this.")
    range: tuple[Number, Number] | None = Field(
        default=None, description="The part of the calibration's axis over which the mean is taken."
    )
    input: Name | None = Field(default=None, description="The name of an input that tells of stops.")
    equals: SignalValue | None = Field(default=None, description="That input's value during a stop.")
    max: Period = Field(
        default="24h",  # type: ignore[assignment]
        description="Longer idleness asks for attention, because a dead lamp looks the same.",
    )

    @property
    def by_level(self) -> bool:
        return self.level_below is not None or self.level_above is not None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.input is None) != (self.equals is None):
            raise ValueError("`input` and `equals` go together; give both")
        if not (self.match or self.by_level or self.input):
            raise ValueError("nothing tells a stop; give match, level_below, level_above or input")
        if self.range and not self.by_level:
            raise ValueError("`range` has no use without level_below or level_above; add one, or take it out")
        if self.range and self.range[0] == self.range[1]:
            raise ValueError("`range` is empty; give two different ends")
        below, above = self.level_below, self.level_above
        if below is not None and above is not None and below >= above:
            raise ValueError("every spectrum would be idle; set level_below lower than level_above")
        return self
