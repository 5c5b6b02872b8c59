"""An input that is a variable of an OPC UA server."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Literal, Self
from urllib.parse import urlsplit

import numpy as np
from pydantic import Field, field_validator, model_validator

from assayio.connections.access import read_password
from assayio.connections.worker import ConnectionFault
from assayio.inputs.reader import Look, Reader, ReaderSettings, Seen
from assayio.inputs.values import NoValue, as_text
from assayio.settings import ConfigPath, Duration

if TYPE_CHECKING:
    from asyncua import ua
    from asyncua.client.client import Client
    from cryptography.x509 import Certificate

    from assayio.connections.certificates import Identity

_NODE = re.compile(
    r"(?:ns=\d{1,4};|nsu=(?P<namespace>[^;]+);)?"
    r"(?P<id>i=\d{1,10}|s=.+|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}|b=[A-Za-z0-9+/=]+)"
)
# Controllers have few sessions, and keep that of a lost client for this long.
_SESSION_SECONDS = 30.0


class OpcUaInputSettings(ReaderSettings):
    """A variable of an OPC UA server. It has a value only while its status is Good."""

    type: Literal["opcua"] = Field(description="Selects this kind of input.")
    url: str = Field(description="The server, as in `opc.tcp://plc:4840`.")
    node: str = Field(description="The node id, as in `ns=2;s=Line.Grade` or `nsu=urn:plc;i=1001`.")
    interval: Duration = Field(
        default="1s",  # type: ignore[assignment]
        gt=0,
        description="How often it is read, besides at each measurement.",
    )
    certificate: ConfigPath | None = Field(
        default=None, description="assayd's certificate, PEM or DER. With it, the session is encrypted."
    )
    private_key: ConfigPath | None = Field(
        default=None, description="The certificate's RSA key, PEM or DER, without a passphrase."
    )
    server_certificate: ConfigPath | None = Field(
        default=None, description="The server's own certificate. No other server is trusted."
    )
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = Field(
        default="Basic256Sha256", description="The security policy that is used with the certificates."
    )
    username: str | None = Field(default=None, min_length=1, description="The name to log in under.")
    password_file: ConfigPath | None = Field(
        default=None, description="A file that holds the password. Read at each connection."
    )

    @field_validator("url")
    @classmethod
    def _is_endpoint(cls, url: str) -> str:
        parts = urlsplit(url)
        if "@" in parts.netloc:
            raise ValueError("a login in the URL would show in the status; give username and password_file")
        if parts.scheme != "opc.tcp" or not parts.hostname or not parts.port:
            raise ValueError(f'{url!r} is not an OPC UA server; write it as in "opc.tcp://plc:4840"')
        return url

    @field_validator("node")
    @classmethod
    def _is_node_id(cls, node: str) -> str:
        if not _NODE.fullmatch(node):
            raise ValueError(
                f'{node!r} is not a node id; write it as in "ns=2;s=Line.Grade" or "ns=3;i=1001"'
            )
        return node

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        files = (self.certificate, self.private_key, self.server_certificate)
        if (any(files) or "policy" in self.model_fields_set) and not all(files):
            raise ValueError("certificate, private_key and server_certificate go together; give all three")
        if (self.username is None) != (self.password_file is None):
            raise ValueError("username and password_file go together; give both")
        return self


class OpcUaReader(Reader[OpcUaInputSettings]):
    """It reads, and doesn't subscribe: each answer then proves that the value still holds."""

    library = "asyncua"

    def __init__(self, settings: OpcUaInputSettings) -> None:
        super().__init__(settings)
        self.interval = settings.interval

    @property
    def source(self) -> str:
        return f"node {self.settings.node} at {self.settings.url}"

    def check(self) -> str:
        settings = self.settings
        if settings.password_file:
            read_password(settings.password_file)
        if self._certificates():
            return f"{self.source}, signed and encrypted"
        exposed = "; the password is not safe without certificates" if settings.username else ""
        return f"{self.source}, unencrypted{exposed}"

    @contextmanager
    def connect(self) -> Iterator[Look]:
        from asyncua.sync import ThreadLoop
        from asyncua.ua.uaerrors import UaError

        # Between looks the client must go on renewing its channel, so its event loop has a thread.
        with ThreadLoop(timeout=None) as loop:
            client = loop.post(self._client())
            try:
                loop.post(client.connect())
                node = client.get_node(loop.post(self._node_id(client)))
                yield lambda: self._seen(loop.post(node.read_data_value(raise_on_bad_status=False)))
            except (OSError, UaError) as error:
                raise ConnectionFault(self._explain(error)) from error
            finally:
                loop.post(_disconnect(client))

    def _certificates(self) -> "tuple[Identity, Certificate] | None":
        """assayd's own and the server's."""
        settings = self.settings
        if not (settings.certificate and settings.private_key and settings.server_certificate):
            return None
        from assayio.connections.certificates import read_certificate, read_identity

        own = read_identity(settings.certificate, settings.private_key)
        return own, read_certificate(settings.server_certificate, "server_certificate")

    async def _client(self) -> "Client":
        from asyncua import ua
        from asyncua.client.client import Client
        from asyncua.crypto import security_policies

        settings = self.settings
        client = Client(settings.url, settings.timeout, watchdog_intervall=max(settings.timeout, 5.0))
        client.name = client.description = "assayd"
        client.session_timeout = round(1000 * _SESSION_SECONDS)
        client.application_uri = "urn:assayd"
        if settings.username and settings.password_file:
            client.set_user(settings.username)
            client.set_password(read_password(settings.password_file))
        if certificates := self._certificates():
            own, server = certificates
            client.application_uri = own.application_uri
            policy = getattr(security_policies, f"SecurityPolicy{settings.policy}")
            client.security_policy = client.uaclient.security_policy = policy(
                server, own.certificate, own.private_key, ua.MessageSecurityMode.SignAndEncrypt
            )
        return client

    async def _node_id(self, client: "Client") -> str:
        """A namespace's index may change when the server restarts, so it is looked up at each connection."""
        parts = _NODE.fullmatch(self.settings.node)
        if not parts or not parts["namespace"]:
            return self.settings.node
        namespaces = await client.get_namespace_array()
        if parts["namespace"] not in namespaces:
            raise ConnectionFault(
                f"{self.settings.url} has no namespace {parts['namespace']}; choose among "
                + ", ".join(namespaces)
            )
        return f"ns={namespaces.index(parts['namespace'])};{parts['id']}"

    def _seen(self, data: "ua.DataValue") -> Seen:
        if data.StatusCode is not None and not data.StatusCode.is_good():
            status = data.StatusCode.name
            remedy = (
                "check `node`" if "NodeId" in status or "Attribute" in status else "check it at the server"
            )
            raise NoValue(f"{self.source} has the status {status}; {remedy}")
        value = data.Value.Value if data.Value else None
        if isinstance(value, float) and data.Value and data.Value.VariantType.name == "Float":
            value = float(str(np.float32(value)))  # so that 3.1 stays 3.1
        return Seen(as_text(getattr(value, "Text", value), self.source))

    def _explain(self, error: Exception) -> str:
        url, cause = self.settings.url, getattr(error, "strerror", None) or str(error) or "it gives no answer"
        if isinstance(error, OSError):
            secure = ", and that `server_certificate` is its own" if self.settings.certificate else ""
            return f"can't reach the OPC UA server at {url}: {cause}; check that it runs, and `url`{secure}"
        return (
            f"the OPC UA server at {url} refuses: {cause}; "
            "check that it takes this login, and this certificate and `policy`, or none"
        )


async def _disconnect(client: "Client") -> None:
    with suppress(Exception):  # a broken connection fails in this too
        await client.disconnect()
    left = asyncio.all_tasks() - {asyncio.current_task()}
    for task in left:
        task.cancel()
    await asyncio.gather(*left, return_exceptions=True)
