"""An input that is a register or a bit of a Modbus TCP device."""

import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Literal, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from assayio.connections.worker import ConnectionFault
from assayio.inputs.reader import Look, Reader, ReaderSettings, Seen
from assayio.inputs.values import NoValue, as_text
from assayio.settings import Duration, HostPort

_TYPES = {"uint16": ">u2", "int16": ">i2", "uint32": ">u4", "int32": ">i4", "float32": ">f4"}
_TABLES = {
    "holding": "holding register",
    "input": "input register",
    "coil": "coil",
    "discrete": "discrete input",
}
_LONGEST_ANSWER = 260
_REFUSALS = {
    1: "it has no such table; check `table`",
    2: "it has no such address; check `address`, which counts from 0, and `table`",
    6: "it is busy",
    10: "the gateway has no path to the unit; check `unit`",
    11: "the unit behind the gateway does not answer; check it, and `unit`",
}


class ModbusInputSettings(ReaderSettings):
    """A register or a bit of a Modbus TCP device."""

    type: Literal["modbus"] = Field(description="Selects this kind of input.")
    server: HostPort = Field(description="The device's host and port, which is usually 502.")
    unit: StrictInt = Field(default=1, ge=0, le=255, description="The unit id.")
    table: Literal["holding", "input", "coil", "discrete"] = Field(
        default="holding", description="Which of the device's tables holds it."
    )
    address: StrictInt = Field(
        ge=0, le=65535, description="Counted from 0, as on the wire: holding register 40001 is 0."
    )
    format: Literal["uint16", "int16", "uint32", "int32", "float32"] = Field(
        default="uint16", description="How the registers are read."
    )
    word_order: Literal["high_first", "low_first"] = Field(
        default="high_first", description="Which half of a 32-bit number has the lower address."
    )
    bit: StrictInt | None = Field(
        default=None, ge=0, le=15, description="Take only this bit of the register; 0 is the lowest."
    )
    interval: Duration = Field(
        default="1s",  # type: ignore[assignment]
        gt=0,
        description="How often it is read, besides at each measurement.",
    )

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.table in ("coil", "discrete") and (idle := self.model_fields_set & {"format", "bit"}):
            raise ValueError(f"a {_TABLES[self.table]} is one bit; remove {min(idle)}")
        if self.bit is not None and self.format != "uint16":
            raise ValueError("bit is taken from one plain register; remove format")
        if self.address == 65535 and self.format.endswith("32"):
            raise ValueError(f"a {self.format} takes two registers, and 65535 is the last; correct address")
        return self


class ModbusReader(Reader[ModbusInputSettings]):
    library = "pymodbus"

    def __init__(self, settings: ModbusInputSettings) -> None:
        super().__init__(settings)
        self.interval = settings.interval
        self._type = np.dtype(_TYPES[settings.format])

    @property
    def source(self) -> str:
        settings = self.settings
        return f"{_TABLES[settings.table]} {settings.address} of unit {settings.unit} at {settings.server}"

    @contextmanager
    def connect(self) -> Iterator[Look]:
        from pymodbus.client import ModbusTcpClient
        from pymodbus.exceptions import ConnectionException, ModbusException
        from pymodbus.pdu import ModbusPDU

        settings = self.settings

        class Client(ModbusTcpClient):
            def recv(self, size: int | None) -> bytes:
                """By the socket's own timeout: pymodbus's select() fails with a descriptor past 1,023."""
                assert self.socket is not None
                if not (received := self.socket.recv(size or _LONGEST_ANSWER)):
                    raise ConnectionResetError
                return received

        client = Client(settings.server.host, port=settings.server.port, timeout=settings.timeout, retries=0)
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[settings.table]

        def ask() -> ModbusPDU:
            count = self._type.itemsize // 2
            # Devices hang up on a client that was idle, and some gateways after each answer.
            with suppress(ConnectionError, ConnectionException):
                return read(settings.address, count=count, device_id=settings.unit)
            client.close()  # type: ignore[no-untyped-call]
            client.socket = self._open()
            return read(settings.address, count=count, device_id=settings.unit)

        def look() -> Seen:
            try:
                answer = ask()
            except (ModbusException, OSError) as error:
                raise ConnectionFault(
                    f"{self.source} gives no answer; check the device, the network and `unit`"
                ) from error
            if answer.isError():
                cause = _REFUSALS.get(answer.exception_code, "see the device's diagnostics")
                raise NoValue(f"{self.source} is refused with exception {answer.exception_code}: {cause}")
            return Seen(as_text(self._decode(answer.bits, answer.registers), self.source))

        client.socket = self._open()
        with closing(client):
            yield look

    def _open(self) -> socket.socket:
        """The client's own way to connect logs the cause of a failure, and doesn't tell it."""
        try:
            return socket.create_connection(self.settings.server, self.settings.timeout)
        except OSError as error:
            raise ConnectionFault(
                f"can't reach the Modbus device at {self.settings.server}: {error.strerror or error}; "
                "check that it runs, and `server`"
            ) from error

    def _decode(self, bits: Sequence[bool], registers: Sequence[int]) -> float:
        settings = self.settings
        if bits:
            return int(bits[0])
        if 2 * len(registers) != self._type.itemsize:
            raise NoValue(f"{self.source} is answered with {len(registers)} registers; check the device")
        if settings.bit is not None:
            return registers[0] >> settings.bit & 1
        words = registers if settings.word_order == "high_first" else registers[::-1]
        # By way of its text, a float32 of 3.1 stays 3.1.
        return float(str(np.frombuffer(struct.pack(f">{len(words)}H", *words), self._type)[0]))
