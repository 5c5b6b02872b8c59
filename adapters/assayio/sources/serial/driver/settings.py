"""The keys of a serial source that are meant for its protocol."""

from pydantic import Field

from assayio.settings import Duration, Settings
from assayio.sources.serial.driver.axis import MAX_POINTS, Axis


class DriverSettings(Settings):
    """Each driver names those that it takes."""

    interval: Duration = Field(
        default="1s",  # type: ignore[assignment]
        description="From one request for a spectrum to the next. For text protocols, only with `command`.",
    )
    command: str | None = Field(
        default=None,
        min_length=1,
        description="`lines`, `jcamp`: asks for a spectrum. Without it, the instrument sends on its own.",
    )
    command_end: str = Field(
        default="\r\n", description="Sent after `command`, unless that ends in a line end itself."
    )
    axis: Axis | None = Field(
        default=None,
        description="`lines`: a list, a range or a polynomial. Ocean: in nm, in place of the stored one.",
    )
    sample_id: bool | None = Field(
        default=None,
        description="`lines`: whether each line starts with a sample id. By default, if a letter is first.",
    )
    integration_time: Duration = Field(
        default="100ms",  # type: ignore[assignment]
        ge=1e-5,
        le=85,
        description="Ocean: of one scan.",
    )
    pixels: int | None = Field(
        default=None,
        ge=2,
        le=MAX_POINTS,
        description="Ocean: the points, after any binning; by default 2048 for `ocean-legacy`, else 1024.",
    )
    checksum: bool = Field(default=True, description="Ocean: ask for a checksum on each frame.")
    scans: int = Field(default=1, ge=1, le=5000, description="`ocean-legacy`: how many scans to average.")
    lamp: bool | None = Field(
        default=None, description="`ocean-legacy`: sets the lamp-enable line, which is otherwise left alone."
    )
