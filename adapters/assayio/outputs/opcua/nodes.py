"""The OPC UA address space, kept in step with the results."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple, cast

from asyncua import ua
from asyncua.common.node import Node
from asyncua.server.server import Server
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from assayio.outputs.base import LiveChannel, LiveValue
from assayio.outputs.opcua.names import NAMESPACE_INDEX, node_name, value_path
from assayio.outputs.wire import utc

_Path = tuple[str, ...]
_STATUS_CODES = {
    "good": StatusCodes.Good,
    "uncertain": StatusCodes.Uncertain,
    "bad": StatusCodes.Bad,
}


class _Content(NamedTuple):
    value: object
    kind: ua.VariantType
    status: int = StatusCodes.Good
    measured_at: float | None = None


class Nodes:
    """Adds a node when it first has content, and writes it when the content changes."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._nodes: dict[_Path, Node] = {(): server.nodes.objects}
        self._written: dict[_Path, _Content] = {}
        self._shown: dict[str, LiveChannel] = {}

    async def show(self, channels: Sequence[LiveChannel], heartbeat: int) -> None:
        current = {channel.name: channel for channel in channels}
        for name in {**self._shown, **current}:
            before, after = self._shown.get(name), current.get(name)
            if before == after:
                continue
            contents = dict(_channel_contents(after)) if after else {}
            # What is gone stays, as bad: a subscriber to a deleted node might keep its last good value.
            for path, content in _channel_contents(before) if before else ():
                contents.setdefault(path, _Content(None, content.kind, StatusCodes.BadOutOfService))
            for path, content in contents.items():
                await self._write(path, content)
        self._shown = current
        await self._write(("Heartbeat",), _Content(heartbeat, ua.VariantType.UInt32))

    async def _write(self, path: _Path, content: _Content) -> None:
        if self._written.get(path) == content:
            return
        node = self._nodes.get(path) or await self._add(path, content.kind)
        now = datetime.now(UTC)
        value = ua.DataValue(
            ua.Variant() if content.value is None else ua.Variant(content.value, content.kind),
            ua.StatusCode(ua.UInt32(content.status)),
            SourceTimestamp=cast(
                ua.DateTime, now if content.measured_at is None else utc(content.measured_at)
            ),
            ServerTimestamp=cast(ua.DateTime, now),
        )
        await self._server.write_attribute_value(node.nodeid, value)
        self._written[path] = content

    async def _add(self, path: _Path, kind: ua.VariantType | None = None) -> Node:
        """Add a variable of that kind, or else a folder. Nothing here yields, so no client sees it empty."""
        parent = self._nodes.get(path[:-1]) or await self._add(path[:-1])
        node_id = ua.NodeId(ua.String(node_name(path)), ua.Int16(NAMESPACE_INDEX), ua.NodeIdType.String)
        name = ua.QualifiedName(path[-1], NAMESPACE_INDEX)
        if kind is None:
            node = await parent.add_folder(node_id, name)
        elif kind == ua.VariantType.ExtensionObject:
            # Clients look for the unit under the standard's own name.
            node = await parent.add_property(
                node_id, ua.QualifiedName(path[-1], 0), ua.Variant(), datatype=ObjectIds.EUInformation
            )
        else:
            node = await parent.add_variable(node_id, name, ua.Variant(), datatype=kind.value)
        self._nodes[path] = node
        return node


def _channel_contents(channel: LiveChannel) -> Iterator[tuple[_Path, _Content]]:
    path = ("Channels", channel.name)
    for live in channel.values:
        yield from _value_contents(channel, live)
    yield (*path, "State"), _Content(channel.state, ua.VariantType.String)
    yield (*path, "Reasons"), _Content("; ".join(channel.reasons), ua.VariantType.String)
    yield (*path, "Calibration"), _Content(channel.calibration, ua.VariantType.String)
    # Last, so that a client that reads the values when the count changes finds the new ones.
    yield (
        (*path, "ResultCount"),
        _Content(channel.result_count % 2**32, ua.VariantType.UInt32, measured_at=channel.measured_at),
    )


def _value_contents(channel: LiveChannel, live: LiveValue) -> Iterator[tuple[_Path, _Content]]:
    def number(value: float | None) -> _Content:
        status = _STATUS_CODES[live.quality]
        if channel.measured_at is None:
            status = StatusCodes.BadWaitingForInitialData
        elif value is None and live.quality != "bad":
            status = StatusCodes.BadNoData
        return _Content(value, ua.VariantType.Double, status, channel.measured_at)

    path = value_path(channel.name, live.property)
    unit = ua.EUInformation(UnitId=-1, DisplayName=ua.LocalizedText(live.unit))  # -1: no UNECE code
    yield path, number(live.value)
    yield (*path, "Low"), number(live.low)
    yield (*path, "High"), number(live.high)
    yield (
        (*path, "Flags"),
        _Content(";".join(live.flags), ua.VariantType.String, measured_at=channel.measured_at),
    )
    yield (*path, "EngineeringUnits"), _Content(unit, ua.VariantType.ExtensionObject)
