"""The keys with which an input or an output reaches an MQTT broker."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from assayio.connections.access import is_loopback, read_file, read_password
from assayio.connections.worker import ConnectionFault
from assayio.settings import ConfigPath, HostPort, Settings

if TYPE_CHECKING:
    import ssl


class BrokerSettings(Settings):
    broker: HostPort = Field(
        default="127.0.0.1:1883",  # type: ignore[assignment]
        description="The broker's host and port. With TLS the port is usually 8883.",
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

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("certificate and private_key go together; give both")
        if (self.ca_file or self.certificate) and not self.tls:
            raise ValueError("certificates are used only with tls = true; set it, or remove them")
        return self

    def check_security(self) -> str:
        """How the connection is protected, in words. Raises unless its files can be used."""
        if self.password_file:
            read_password(self.password_file)
        if self.tls:
            self.tls_context()
            return "TLS"
        if self.password_file and not is_loopback(self.broker):
            return "unencrypted, so the password travels in the clear; set tls = true"
        return "unencrypted"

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
