"""The OPC UA output: what can be checked without loading the server."""

import asyncio

from assayio.connections.access import read_password, require_free
from assayio.outputs.opcua.names import NAMESPACE_INDEX, node_name, value_path
from assayio.outputs.opcua.settings import OpcUaSettings
from assayio.outputs.worker import OutputWorker, PropertiesByChannel


class OpcUaOutput(OutputWorker[OpcUaSettings]):
    library = "asyncua"

    @staticmethod
    def check(settings: OpcUaSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        security = "unencrypted, any client"
        if settings.certificate and settings.private_key and settings.trusted_clients:
            from assayio.connections.certificates import read_identity, read_trusted

            identity = read_identity(settings.certificate, settings.private_key)
            security = (
                f"signed and encrypted as {identity.application_uri} until {identity.expires:%Y-%m-%d}, "
                f"trusted clients: {len(read_trusted(settings.trusted_clients))}"
            )
        if settings.password_file:
            read_password(settings.password_file)
            security += f", user {settings.username}"
        return [
            f"OPC UA on opc.tcp://{settings.listen}: {security}",
            *(
                f"  ns={NAMESPACE_INDEX};s={node_name(value_path(channel, name))}"
                for channel, names in properties_by_channel.items()
                for name in names
            ),
        ]

    def _serve(self) -> None:
        require_free(self._settings.listen)
        from assayio.outputs.opcua.server import serve

        asyncio.run(serve(self._settings, self._published, self._closing, self._report_up))
