"""A Modbus TCP server that reads input registers and does nothing else.

A general server has to be talked out of each other function, and pymodbus's can't limit its connections.
The framing is that of "Modbus Messaging on TCP/IP" 1.0b, 3.1.3; the function that of "Modbus Application
Protocol" 1.1b3, 6.4.
"""

import asyncio
import logging
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, bytes that follow, unit
_READ = struct.Struct(">BHH")  # function, address, count
_READ_INPUT_REGISTERS = 4
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _DEVICE_FAILURE = 1, 2, 3, 4
_EXCEPTION_BIT = 0x80
_LONGEST_REQUEST = 253
_MOST_REGISTERS = 125


class RegisterServer:
    """Give `converse` to `asyncio.start_server`.

    Args:
        read: The registers for an address and a count.
        addresses: How many registers there are.
    """

    def __init__(
        self,
        read: Callable[[int, int], Sequence[int]],
        addresses: int,
        max_connections: int,
        idle_timeout: float,
    ) -> None:
        self._read, self._addresses = read, addresses
        self._max_connections, self._idle_timeout = max_connections, idle_timeout
        self._claims: dict[asyncio.StreamWriter, tuple[bool, float]] = {}
        """Whether each connection has ever asked, and when it was last active. The least gives way."""
        self._failing = False

    async def converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # Refusing the newcomer would lock out a controller that has restarted and left its old connection.
        if len(self._claims) >= self._max_connections:
            self._hang_up(min(self._claims, key=self._claims.__getitem__))
        self._claims[writer] = (False, time.monotonic())
        try:
            with suppress(OSError, EOFError):
                while await self._exchange(reader, writer) and writer in self._claims:
                    self._claims[writer] = (True, time.monotonic())
                    await asyncio.sleep(0)  # a client with many requests on the way takes its turn
        finally:
            self._hang_up(writer)

    def hang_up_all(self) -> None:
        for writer in list(self._claims):
            self._hang_up(writer)

    def _hang_up(self, writer: asyncio.StreamWriter) -> None:
        self._claims.pop(writer, None)
        writer.transport.abort()  # closing would wait for a client that doesn't read

    async def _exchange(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bool:
        """Answer one request. False if it is no Modbus, after which no frame's start can be found."""
        async with asyncio.timeout(self._idle_timeout):
            transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
            if protocol != 0 or not 1 <= length - 1 <= _LONGEST_REQUEST:
                return False
            answer = self._answer(await reader.readexactly(length - 1))
            writer.write(_HEADER.pack(transaction, protocol, len(answer) + 1, unit) + answer)
            await writer.drain()
        return True

    def _answer(self, request: bytes) -> bytes:
        def refusal(code: int) -> bytes:
            return bytes([request[0] | _EXCEPTION_BIT, code])

        if request[0] != _READ_INPUT_REGISTERS:
            return refusal(_ILLEGAL_FUNCTION)
        if len(request) != _READ.size:
            return refusal(_ILLEGAL_VALUE)
        function, address, count = _READ.unpack(request)
        if not 1 <= count <= _MOST_REGISTERS:
            return refusal(_ILLEGAL_VALUE)
        if address + count > self._addresses:
            return refusal(_ILLEGAL_ADDRESS)
        try:
            answer = struct.pack(f">BB{count}H", function, 2 * count, *self._read(address, count))
        except Exception:
            if not self._failing:
                logging.getLogger(__name__).exception("the Modbus registers can't be read")
            self._failing = True
            return refusal(_DEVICE_FAILURE)
        self._failing = False
        return answer
