"""Outputs to the control system. Each needs an extra, which is imported only on the output's own thread."""

import importlib.util
from typing import Any

from pydantic import Field

from assayio.outputs.base import Feed, Output
from assayio.outputs.modbus.output import ModbusOutput, ModbusSettings
from assayio.outputs.mqtt.output import MqttOutput, MqttSettings
from assayio.outputs.opcua.output import OpcUaOutput, OpcUaSettings
from assayio.outputs.worker import OutputError, PropertiesByChannel, Worker
from assayio.settings import Settings

# The name is also that of the config table and of the extra.
OUTPUTS: dict[str, type[Worker[Any]]] = {"opcua": OpcUaOutput, "modbus": ModbusOutput, "mqtt": MqttOutput}


class OutputsSettings(Settings):
    """Outputs to the control system. Each is off unless its table is present."""

    opcua: OpcUaSettings | None = Field(default=None, description="An OPC UA server with read-only nodes.")
    modbus: ModbusSettings | None = Field(
        default=None, description="A Modbus TCP server with input registers."
    )
    mqtt: MqttSettings | None = Field(default=None, description="Results as JSON to an MQTT broker.")

    def enabled(self) -> dict[str, Settings]:
        """The tables that are present, by name."""
        return {name: table for name in OUTPUTS if (table := getattr(self, name)) is not None}


def build_output(name: str, settings: Settings, feed: Feed) -> Output:
    """The output for one entry of `OutputsSettings.enabled`, not yet started."""
    return OUTPUTS[name](settings, feed)


def check_outputs(settings: OutputsSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
    """Lines that describe each output, or an `OutputError`. Opens no port and contacts nobody."""
    lines = []
    for name, table in settings.enabled().items():
        output = OUTPUTS[name]
        if importlib.util.find_spec(output.library) is None:
            raise OutputError(
                f"outputs.{name}: the package {output.library} is missing; "
                f'install the extra, with pip install ".[{name}]" in the folder of assayd\'s source'
            )
        try:
            lines += output.check(table, properties_by_channel)
        except OutputError as error:
            raise OutputError(f"outputs.{name}: {error}") from error
    return lines
