"""What a channel runs with. It is replaced whole, so a spectrum never meets half of a change."""

from dataclasses import dataclass

from assaycal.calibration.calibration import Calibration
from assayd.config.schema import ChannelSettings


@dataclass(frozen=True)
class Setup:
    name: str
    settings: ChannelSettings
    calibration: Calibration
    configured: str
    """The id of the config's calibration file, which differs from the running one after a recalibration."""
