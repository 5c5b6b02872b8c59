"""A channel's source table for an instrument on a serial port."""

import re
from typing import Literal, Self
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, field_validator, model_validator

from assayio.settings import Duration
from assayio.sources.base import SourceSettings
from assayio.sources.serial.driver.settings import DriverSettings
from assayio.sources.serial.protocols import PROTOCOLS

# pyserial's other handlers write files (spy), load classes by name (alt) or pick a port by chance (hwgrep).
_URL_OPTIONS = {"socket": (), "rfc2217": ("ign_set_control", "poll_modem", "timeout")}
_HOST_AND_PORT = re.compile(r"[^@]+:\d+")
_TIMEOUT_OF_ANSWER, _TIMEOUT_OF_STREAM = 10.0, 60.0


class _PortSettings(SourceSettings):
    """The keys that every protocol takes."""

    type: Literal["serial"] = Field(description="Selects this kind of source.")
    url: str = Field(
        description="A port such as `/dev/ttyUSB0` or `COM3`, or `socket://HOST:PORT` or "
        "`rfc2217://HOST:PORT` for a device server."
    )
    protocol: str = Field(description=f"One of {', '.join(f'`{name}`' for name in PROTOCOLS)}.")
    baud: int = Field(
        default=9600, ge=110, le=12_000_000, description="With `socket://`, set it on the device server."
    )
    framing: str = Field(default="8N1", description="Data bits, parity (N, E, O, M or S) and stop bits.")
    rtscts: bool = Field(default=False, description="Hardware flow control.")
    timeout: Duration | None = Field(
        default=None,
        gt=0,
        description="The silence after which the source is down and the port is opened anew: by default "
        "10 s for an answer, beyond the integration time, and 1 min for a stream.",
    )

    @field_validator("url")
    @classmethod
    def _port_or_device_server(cls, url: str) -> str:
        if url.strip() and url.isprintable() and "://" not in url:
            return url
        parts = urlsplit(url)
        options = _URL_OPTIONS.get(parts.scheme)
        if options is None or not _HOST_AND_PORT.fullmatch(parts.netloc) or not parts.port:
            raise ValueError(
                f'{url!r} is not a port; write "/dev/ttyUSB0", "COM3", "socket://HOST:PORT" or '
                '"rfc2217://HOST:PORT"'
            )
        if unknown := parse_qs(parts.query, keep_blank_values=True).keys() - options:
            raise ValueError(f"the option {min(unknown)!r} is not allowed in this URL; remove it")
        return url

    @field_validator("protocol")
    @classmethod
    def _known_protocol(cls, name: str) -> str:
        if name not in PROTOCOLS:
            raise ValueError(f"{name!r} is not a protocol; choose one of {', '.join(PROTOCOLS)}")
        return name

    @field_validator("framing")
    @classmethod
    def _known_framing(cls, framing: str) -> str:
        if not re.fullmatch("[78][NEOMS][12]", framing.upper()):
            raise ValueError(f'{framing!r} is not data bits, parity and stop bits; write "8N1" or "7E1"')
        return framing.upper()


class SerialSettings(DriverSettings, _PortSettings):
    """An instrument on a serial port or behind a device server."""

    @model_validator(mode="after")
    def _keys_fit_protocol(self) -> Self:
        driver, given = PROTOCOLS[self.protocol].driver, self.model_fields_set
        if foreign := given - {*_PortSettings.model_fields, *driver.keys}:
            raise ValueError(
                f"{min(foreign)} is not a key of the protocol {self.protocol}; remove it. "
                f"Its own keys are {', '.join(driver.keys)}"
            )
        for key in driver.required_keys:
            if getattr(self, key) is None:
                raise ValueError(f"the protocol {self.protocol} needs {key}; add it")
        if not self.polled and (idle := given & {"interval", "command_end"}):
            raise ValueError(f"{min(idle)} has no effect on a stream; remove it, or add command")
        if self.axis and self.pixels not in (None, points := len(self.axis.array())):
            raise ValueError(f"pixels is {self.pixels}, but axis has {points} points; remove pixels")
        if driver.binary and not self.framing.startswith("8"):
            raise ValueError('this protocol is binary and needs 8 data bits; set framing = "8N1"')
        driver.check(self)
        return self

    @property
    def where(self) -> str:
        return f"{self.url} ({self.protocol})"

    @property
    def polled(self) -> bool:
        """Whether each spectrum must be asked for."""
        return self.command is not None or "command" not in PROTOCOLS[self.protocol].driver.keys

    @property
    def longest_silence(self) -> float:
        if self.timeout is not None:
            return self.timeout
        return _TIMEOUT_OF_ANSWER if self.polled else _TIMEOUT_OF_STREAM
