"""The wire protocols of serial instruments."""

from assayio.sources.serial.driver.base import Protocol
from assayio.sources.serial.protocols.jcamp import JcampDriver, JcampSimulator
from assayio.sources.serial.protocols.lines import LinesDriver, LinesSimulator
from assayio.sources.serial.protocols.ocean_binary import BinaryDriver, BinarySimulator
from assayio.sources.serial.protocols.ocean_legacy import LegacyDriver, LegacySimulator

PROTOCOLS = {
    "ocean-legacy": Protocol(LegacyDriver, LegacySimulator),
    "ocean-binary": Protocol(BinaryDriver, BinarySimulator),
    "lines": Protocol(LinesDriver, LinesSimulator),
    "jcamp": Protocol(JcampDriver, JcampSimulator),
}
