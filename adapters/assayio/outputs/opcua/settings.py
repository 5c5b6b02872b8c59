"""The table `[outputs.opcua]`."""

from typing import Self

from pydantic import Field, model_validator

from assayio.connections.access import is_loopback
from assayio.settings import ConfigPath, HostPort, Settings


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
