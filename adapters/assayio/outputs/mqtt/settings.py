"""The table `[outputs.mqtt]`."""

import hashlib
import socket
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from assayio.connections.access import read_file
from assayio.connections.worker import ConnectionFault
from assayio.outputs.mqtt.messages import Topics
from assayio.outputs.wire import escape
from assayio.settings import ConfigPath, Duration, HostPort, Settings

if TYPE_CHECKING:
    import ssl


class MqttSettings(Settings):
    broker: HostPort = Field(
        default="127.0.0.1:1883",  # type: ignore[assignment]
        description="The broker's host and port. With TLS the port is usually 8883.",
    )
    topic: str | None = Field(
        default=None,
        description="What every topic starts with; `assayd/<host name>` unless given. One for each daemon.",
    )
    client_id: str | None = Field(
        default=None, min_length=1, description="The client id; derived from `topic` unless given."
    )
    version: Literal["5", "3.1.1"] = Field(
        default="5",
        description="The protocol version. Under 3.1.1 a broker may drop a forbidden message unnoticed.",
    )
    username: str | None = Field(default=None, min_length=1, description="The name to log in under.")
    password_file: ConfigPath | None = Field(
        default=None, description="A file that holds the password. Read at each connection."
    )
    tls: bool = Field(default=False, description="Encrypt, and verify the broker's certificate and name.")
    ca_file: ConfigPath | None = Field(
        default=None, description="The authority that signed the broker's certificate, if not the system's."
    )
    certificate: ConfigPath | None = Field(
        default=None, description="A client certificate in PEM, for a broker that asks for one."
    )
    private_key: ConfigPath | None = Field(
        default=None, description="That certificate's key in PEM, without a passphrase."
    )
    live_every: Duration = Field(
        default="10s",  # type: ignore[assignment]
        gt=0,
        description="How often each channel's live message is repeated while nothing changes.",
    )

    @field_validator("topic")
    @classmethod
    def _topic_is_plain(cls, topic: str | None) -> str | None:
        if topic is not None and (
            not all(topic.split("/")) or not topic.isprintable() or set(topic) & set("+#")
        ):
            raise ValueError(f'{topic!r} has an empty level, + or #; write it as in "plant/line-2/assayd"')
        return topic

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("certificate and private_key go together; give both")
        if (self.ca_file or self.certificate) and not self.tls:
            raise ValueError("certificates are used only with tls = true; set it, or remove them")
        return self

    def topics(self) -> Topics:
        return Topics(self.topic or f"assayd/{escape(socket.gethostname(), reserved='/+#')}")

    def identifier(self) -> str:
        """The client id. Every broker must take one of up to 23 letters and digits."""
        return self.client_id or "assayd" + hashlib.sha256(self.topics().prefix.encode()).hexdigest()[:16]

    def tls_context(self) -> "ssl.SSLContext":
        import ssl

        for key in ("ca_file", "certificate", "private_key"):
            if path := getattr(self, key):
                read_file(path, key)  # ssl's own error doesn't say which file it misses
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except ssl.SSLError as error:
            raise ConnectionFault(f"{self.ca_file} holds no certificate in PEM; correct `ca_file`") from error
        if self.certificate:
            try:
                # Without a password, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(self.certificate, self.private_key, password="")
            except ssl.SSLError as error:
                raise ConnectionFault(
                    f"{self.certificate} and {self.private_key} are not a certificate and its key, "
                    "in PEM and without a passphrase"
                ) from error
        return context
