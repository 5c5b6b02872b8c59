"""A Modbus TCP server whose input registers carry the live values."""

import asyncio
import time
from collections.abc import Iterable

from assayio.connections.access import is_loopback, require_free
from assayio.connections.worker import ConnectionFault
from assayio.outputs.base import PublishedResults
from assayio.outputs.modbus.registers import (
    BLOCK_SIZE,
    LAST_BLOCK,
    QUALITY_CODES,
    Block,
    block_of,
    layout,
    registers_of,
)
from assayio.outputs.modbus.server import RegisterServer
from assayio.outputs.modbus.settings import ModbusSettings, dotted_key
from assayio.outputs.worker import TICK_SECONDS, OutputWorker, PropertiesByChannel


class ModbusOutput(OutputWorker[ModbusSettings]):
    """Answers each request from the results as they are then, so no image of them can be left behind."""

    def __init__(self, settings: ModbusSettings, published: PublishedResults) -> None:
        super().__init__(settings, published)
        self._blocks = settings.blocks()
        self._built_at = time.monotonic()

    @staticmethod
    def check(settings: ModbusSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        blocks = settings.blocks()
        values = [(channel, name) for channel, names in properties_by_channel.items() for name in names]
        for channel, name in blocks.values():
            if (channel, name) not in values:
                raise ConnectionFault(
                    f"{dotted_key(channel, name)} names no value of a channel; remove it, or choose among "
                    + ", ".join(dotted_key(*value) for value in values)
                )
        unserved = _propose((value for value in values if value not in blocks.values()), taken=blocks)
        if not blocks:
            raise ConnectionFault(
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
        channels = {channel.name: channel for channel in self._published.channels()}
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
        settings = self._settings
        server = RegisterServer(
            self._read, LAST_BLOCK + BLOCK_SIZE, settings.max_connections, settings.idle_timeout
        )
        async with await asyncio.start_server(server.converse, *settings.listen) as listener:
            self._report_up()
            while not self._closing.is_set():
                await asyncio.sleep(TICK_SECONDS)
            listener.close()
            # Python 3.11 logs a traceback for each conversation that is cancelled.
            while conversations := asyncio.all_tasks() - {asyncio.current_task()}:
                server.hang_up_all()
                await asyncio.wait(conversations, timeout=TICK_SECONDS)


def _propose(values: Iterable[tuple[str, str]], taken: Iterable[int]) -> list[str]:
    """Config lines for these values. Gaps stay empty: a controller may still expect an old value there."""
    first = max(taken, default=100 - BLOCK_SIZE) + BLOCK_SIZE
    return [f"{dotted_key(*value)} = {first + index * BLOCK_SIZE}" for index, value in enumerate(values)]
