"""A Modbus TCP server whose input registers carry the live values."""

import asyncio
import json
import re
import socket
import time
from collections.abc import Iterable
from typing import Self, cast

from pydantic import Field, StrictInt, model_validator

from assayio.outputs.access import is_loopback, require_free
from assayio.outputs.base import Feed
from assayio.outputs.modbus.registers import (
    BLOCK_SIZE,
    LAST_BLOCK,
    QUALITY_CODES,
    Block,
    WordOrder,
    block_of,
    layout,
    registers_of,
)
from assayio.outputs.worker import TICK_SECONDS, OutputError, PropertiesByChannel, Worker
from assayio.settings import HostPort, Settings

_READ_INPUT_REGISTERS = 4
_EVERY_UNIT_ID = 0


class ModbusSettings(Settings):
    listen: HostPort = Field(
        default="127.0.0.1:5020",  # type: ignore[assignment]
        description="Address and port to serve on. The standard port, 502, needs a privilege on Linux.",
    )
    word_order: WordOrder = Field(
        default="high_first",
        description="Which half of a 32-bit number has the lower address: "
        "`high_first` (ABCD) or `low_first` (CDAB).",
    )
    addresses: dict[str, dict[str, StrictInt]] = Field(
        default={},
        description=f"Where each value's block of {BLOCK_SIZE} input registers starts, by channel and "
        f"property, as in `dryer = {{ protein = 100 }}`. Multiples of {BLOCK_SIZE}, counted from 0.",
    )

    @model_validator(mode="after")
    def _blocks_are_apart(self) -> Self:
        owners: dict[int, str] = {}
        for channel, addresses in self.addresses.items():
            for name, address in addresses.items():
                key = _dotted_key(channel, name)
                if address % BLOCK_SIZE or not 0 <= address <= LAST_BLOCK:
                    raise ValueError(
                        f"{key} is {address}; a block starts at a multiple of {BLOCK_SIZE} "
                        f"from 0 to {LAST_BLOCK}"
                    )
                if owners.setdefault(address, key) != key:
                    raise ValueError(f"{owners[address]} and {key} are both {address}; move one of them")
        return self

    def blocks(self) -> dict[int, tuple[str, str]]:
        """The channel and property at each address."""
        return {
            address: (channel, name)
            for channel, addresses in self.addresses.items()
            for name, address in addresses.items()
        }


class ModbusOutput(Worker[ModbusSettings]):
    """Answers each request from the feed as it is then, so there is no image that could be left behind."""

    library = "pymodbus"

    def __init__(self, settings: ModbusSettings, feed: Feed) -> None:
        super().__init__(settings, feed)
        self._blocks = settings.blocks()
        self._built_at = time.monotonic()

    @staticmethod
    def check(settings: ModbusSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        blocks = settings.blocks()
        values = [(channel, name) for channel, names in properties_by_channel.items() for name in names]
        for channel, name in blocks.values():
            if (channel, name) not in values:
                raise OutputError(
                    f"{_dotted_key(channel, name)} names no value of a channel; remove it, or choose among "
                    + ", ".join(_dotted_key(*value) for value in values)
                )
        unserved = _propose((value for value in values if value not in blocks.values()), taken=blocks)
        if not blocks:
            raise OutputError(
                "no value has an address. Addresses are written down so that they never move; "
                "add these lines to [outputs.modbus]:\n" + "\n".join(unserved)
            )
        qualities = ", ".join(f"{code} {quality}" for quality, code in QUALITY_CODES.items())
        lines = [
            f"Modbus TCP on {settings.listen}: input registers (function 4) counted from 0, any unit id, "
            f"{settings.word_order.replace('_', ' word ')}",
            *(
                f"  {address:>5}-{address + BLOCK_SIZE - 1:<5}  {channel} {name}"
                for address, (channel, name) in sorted(blocks.items())
            ),
            f"  in each block (quality: {qualities}):",
            *(f"    +{offset:<2}  {kind:<7}  {name}" for offset, name, kind in layout()),
        ]
        if unserved:
            lines += ["  not served, until these lines are added:", *(f"    {line}" for line in unserved)]
        if not is_loopback(settings.listen):
            lines.append("  Modbus has no authentication: whoever reaches the port can read the values")
        return lines

    def _read(self, address: int, count: int) -> list[int]:
        channels = {channel.name: channel for channel in self._feed.channels()}
        now = time.time()
        heartbeat = int(time.monotonic() - self._built_at) % 2**16
        skipped = address % BLOCK_SIZE
        registers = []
        for start in range(address - skipped, address + count, BLOCK_SIZE):
            # An unassigned block reads as bad. An exception would fail the neighbours in the same request,
            # and many controllers then keep their last good values.
            block = Block()
            if start in self._blocks:
                channel, name = self._blocks[start]
                if channel in channels:
                    block = block_of(channels[channel], name, now)
            registers += registers_of(block._replace(heartbeat=heartbeat), self._settings.word_order)
        return registers[skipped : skipped + count]

    def _serve(self) -> None:
        require_free(self._settings.listen)
        asyncio.run(self._listen())

    async def _listen(self) -> None:
        from pymodbus.constants import ExcCodes
        from pymodbus.server import ModbusTcpServer
        from pymodbus.simulator import DataType, SimData, SimDevice

        async def answer(
            function: int, _start: int, address: int, count: int, registers: list[int], _written: object
        ) -> ExcCodes | None:
            if function != _READ_INPUT_REGISTERS:
                return ExcCodes.ILLEGAL_FUNCTION
            registers[address : address + count] = self._read(address, count)
            return None

        space = SimData(0, count=LAST_BLOCK + BLOCK_SIZE, datatype=DataType.REGISTERS)
        server = ModbusTcpServer(
            SimDevice(_EVERY_UNIT_ID, [space], action=answer), address=self._settings.listen
        )
        await server.serve_forever(background=True)
        try:
            # A controller that loses power never closes its connection. Accepted sockets inherit this.
            for listener in cast(asyncio.Server, server.transport).sockets:
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            self._report_up()
            while not self._closing.is_set():
                await asyncio.sleep(TICK_SECONDS)
        finally:
            await server.shutdown()  # type: ignore[no-untyped-call]


def _dotted_key(channel: str, name: str) -> str:
    """The key as it is written in TOML."""
    return ".".join(
        part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else json.dumps(part, ensure_ascii=False)
        for part in ("addresses", channel, name)
    )


def _propose(values: Iterable[tuple[str, str]], taken: Iterable[int]) -> list[str]:
    """Config lines for these values. Gaps stay empty: a controller may still expect an old value there."""
    first = max(taken, default=100 - BLOCK_SIZE) + BLOCK_SIZE
    return [f"{_dotted_key(*value)} = {first + index * BLOCK_SIZE}" for index, value in enumerate(values)]
