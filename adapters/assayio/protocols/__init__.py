"""The wire protocols of serial instruments."""

from assayio.protocols.base import Protocol
from assayio.protocols.jcamp import JcampDriver, JcampSimulator
from assayio.protocols.lines import LinesDriver, LinesSimulator
from assayio.protocols.ocean_binary import BinaryDriver, BinarySimulator
from assayio.protocols.ocean_legacy import LegacyDriver, LegacySimulator

PROTOCOLS = {
    "ocean-legacy": Protocol(LegacyDriver, LegacySimulator),
    "ocean-binary": Protocol(BinaryDriver, BinarySimulator),
    "lines": Protocol(LinesDriver, LinesSimulator),
    "jcamp": Protocol(JcampDriver, JcampSimulator),
}
