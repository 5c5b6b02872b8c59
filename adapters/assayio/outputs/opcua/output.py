"""The OPC UA output: its settings, and what can be checked without loading the server."""

import asyncio
from typing import Self

from pydantic import Field, model_validator

from assayio.outputs.access import is_loopback, read_password, require_free
from assayio.outputs.wire import escape
from assayio.outputs.worker import PropertiesByChannel, Worker
from assayio.settings import ConfigPath, HostPort, Settings

NAMESPACE_URI = "urn:assayd:values"
NAMESPACE_INDEX = 2  # 0 is the standard's and 1 the server's own


class OpcUaSettings(Settings):
    listen: HostPort = Field(
        default="127.0.0.1:4840",  # type: ignore[assignment]
        description="Address and port to serve on. Beyond loopback it needs a certificate.",
    )
    certificate: ConfigPath | None = Field(
        default=None,
        description="The server's certificate, PEM or DER. With it, every session is signed and encrypted.",
    )
    private_key: ConfigPath | None = Field(
        default=None, description="The certificate's RSA key, PEM or DER, without a passphrase."
    )
    trusted_clients: ConfigPath | None = Field(
        default=None,
        description="A folder with the certificate of each client that may connect. Read at each connection.",
    )
    username: str | None = Field(
        default=None, min_length=1, description="If given, clients must also log in under this name."
    )
    password_file: ConfigPath | None = Field(default=None, description="A file that holds that password.")
    allow_insecure: bool = Field(
        default=False,
        description="Serve beyond loopback without a certificate, unencrypted and to anyone.",
    )

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        files = (self.certificate, self.private_key, self.trusted_clients)
        if any(files) and not all(files):
            raise ValueError("certificate, private_key and trusted_clients go together; give all three")
        if (self.username is None) != (self.password_file is None):
            raise ValueError("username and password_file go together; give both")
        if self.username and not self.certificate:
            raise ValueError("without a certificate the password would travel in the clear; give one")
        if self.certificate and self.allow_insecure:
            raise ValueError("with a certificate every session is encrypted; remove it or allow_insecure")
        if not (self.certificate or self.allow_insecure or is_loopback(self.listen)):
            raise ValueError(
                f"{self.listen} is beyond loopback; give certificate, private_key and trusted_clients, "
                "or set allow_insecure = true to serve anyone, unencrypted"
            )
        return self


def node_name(path: tuple[str, ...]) -> str:
    """The string in a node's id: its browse path below Objects, so it depends on no other node."""
    return ".".join(escape(part, reserved=".;") for part in path)


def value_path(channel: str, name: str) -> tuple[str, ...]:
    return ("Channels", channel, "Values", name)


class OpcUaOutput(Worker[OpcUaSettings]):
    library = "asyncua"

    @staticmethod
    def check(settings: OpcUaSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        security = "unencrypted, any client"
        if settings.certificate and settings.private_key and settings.trusted_clients:
            from assayio.outputs.opcua.certificates import read_identity, read_trusted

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

        asyncio.run(serve(self._settings, self._feed, self._closing, self._report_up))
