"""A channel's source table for an instrument on a serial port."""

import re
from typing import Literal, Self
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, field_validator, model_validator

from assayio.settings import Duration, Settings
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.protocols.axis import MAX_POINTS, Axis

_PORT_KEYS = ("type", "url", "protocol", "baud", "framing", "rtscts", "timeout")
# pyserial's other handlers write files (spy), load classes by name (alt) or pick a port by chance (hwgrep).
_URL_OPTIONS = {"socket": (), "rfc2217": ("ign_set_control", "poll_modem", "timeout")}
_HOST_AND_PORT = re.compile(r"[^@]+:\d+")
_TIMEOUT_OF_ANSWER, _TIMEOUT_OF_STREAM = 10.0, 60.0


class SerialSettings(Settings):
    """An instrument on a serial port or behind a device server."""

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
    interval: Duration = Field(
        default="1s",  # type: ignore[assignment]
        description="From one request for a spectrum to the next. For text protocols, only with `command`.",
    )
    command: str | None = Field(
        default=None,
        min_length=1,
        description="`lines`, `jcamp`: asks for a spectrum. Without it, the instrument sends on its own.",
    )
    command_end: str = Field(
        default="\r\n", description="Sent after `command`, unless that ends in a line end itself."
    )
    axis: Axis | None = Field(
        default=None,
        description="`lines`: a list, a range or a polynomial. Ocean: in nm, in place of the stored one.",
    )
    sample_id: bool | None = Field(
        default=None,
        description="`lines`: whether each line starts with a sample id. By default, if a letter is first.",
    )
    integration_time: Duration = Field(
        default="100ms",  # type: ignore[assignment]
        ge=1e-5,
        le=85,
        description="Ocean: of one scan.",
    )
    pixels: int | None = Field(
        default=None,
        ge=2,
        le=MAX_POINTS,
        description="Ocean: the detector's size; by default 2048 for `ocean-legacy`, else 1024.",
    )
    checksum: bool = Field(default=True, description="Ocean: ask for a checksum on each frame.")
    scans: int = Field(default=1, ge=1, le=5000, description="`ocean-legacy`: how many scans to average.")
    lamp: bool | None = Field(
        default=None, description="`ocean-legacy`: sets the lamp-enable line, which is otherwise left alone."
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

    @model_validator(mode="after")
    def _keys_fit_protocol(self) -> Self:
        driver, given = PROTOCOLS[self.protocol].driver, self.model_fields_set
        if foreign := given - {*_PORT_KEYS, *driver.keys}:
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
        driver.check(self)
        return self

    @property
    def polled(self) -> bool:
        """Whether each spectrum must be asked for."""
        return self.command is not None or "command" not in PROTOCOLS[self.protocol].driver.keys

    @property
    def longest_silence(self) -> float:
        if self.timeout is not None:
            return self.timeout
        return _TIMEOUT_OF_ANSWER if self.polled else _TIMEOUT_OF_STREAM
