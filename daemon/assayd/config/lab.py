"""The `lab` table of a channel."""

from pydantic import Field

from assayd.config.values import Period
from assayio.settings import ConfigPath, Duration, Settings


class LabSettings(Settings):
    """A watched table of reference results."""

    path: ConfigPath = Field(
        description="CSV or .xlsx with `sample`, `time` or both, and a column a property."
    )
    window: Period = Field(
        default="10m",  # type: ignore[assignment]
        description="How far a row's time may lie from the measurement that it matches.",
    )
    lag: Duration = Field(
        default="0s",  # type: ignore[assignment]
        description="The time that material takes from the probe to the sampling point.",
    )
    correct: bool = Field(
        default=False, strict=True, description="Also correct the values by what the lab's values have shown."
    )
