"""Outputs to the control system. An extra is imported only on its output's own thread."""

from typing import Any

from pydantic import Field

from assayio.connections.worker import ConnectionFault, require_extra
from assayio.outputs.base import Output, PublishedResults
from assayio.outputs.modbus.output import ModbusOutput
from assayio.outputs.modbus.settings import ModbusSettings
from assayio.outputs.mqtt.output import MqttOutput
from assayio.outputs.mqtt.settings import MqttSettings
from assayio.outputs.opcua.output import OpcUaOutput
from assayio.outputs.opcua.settings import OpcUaSettings
from assayio.outputs.worker import OutputWorker, PropertiesByChannel
from assayio.settings import Settings

# The name is also that of the config table and of the extra.
OUTPUTS: dict[str, type[OutputWorker[Any]]] = {
    "opcua": OpcUaOutput,
    "modbus": ModbusOutput,
    "mqtt": MqttOutput,
}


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


def build_output(name: str, settings: Settings, published: PublishedResults) -> Output:
    """The output for one entry of `OutputsSettings.enabled`, not yet started."""
    return OUTPUTS[name](settings, published)


def check_outputs(settings: OutputsSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
    """Lines that describe each output, or a `ConnectionFault`. Opens no port and contacts nobody."""
    lines = []
    for name, table in settings.enabled().items():
        output = OUTPUTS[name]
        try:
            if output.library:
                require_extra(name, output.library)
            lines += output.check(table, properties_by_channel)
        except ConnectionFault as error:
            raise ConnectionFault(f"outputs.{name}: {error}") from error
    return lines
