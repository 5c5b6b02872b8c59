"""Signals from the plant. assayd is the client, and imports a library only on the input's own thread."""

from typing import Annotated, Any

from pydantic import Field

from assayio.connections.worker import require_extra
from assayio.inputs.base import Input
from assayio.inputs.file import FileInputSettings, FileReader
from assayio.inputs.modbus import ModbusInputSettings, ModbusReader
from assayio.inputs.mqtt import MqttInputSettings, MqttReader
from assayio.inputs.opcua import OpcUaInputSettings, OpcUaReader
from assayio.inputs.polling import PolledInput
from assayio.inputs.reader import Reader

# The name is also that of the `type` and of the extra.
INPUTS: dict[str, type[Reader[Any]]] = {
    "file": FileReader,
    "mqtt": MqttReader,
    "opcua": OpcUaReader,
    "modbus": ModbusReader,
}

InputSettings = Annotated[
    FileInputSettings | MqttInputSettings | OpcUaInputSettings | ModbusInputSettings,
    Field(discriminator="type"),
]


def build_input(name: str, settings: InputSettings) -> Input:
    """Not yet started."""
    return PolledInput(name, INPUTS[settings.type](settings))


def check_input(settings: InputSettings) -> str:
    """Where the value comes from, or a `ConnectionFault` if the settings can't work. Contacts nobody."""
    reader = INPUTS[settings.type]
    if reader.library:
        require_extra(settings.type, reader.library)
    return reader(settings).check()
