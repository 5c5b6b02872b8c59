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
from assayio.outputs.opcua.names import NAMESPACE_INDEX, RANGE, UNIT, node_name, value_path
from assayio.outputs.wire import utc

_Path = tuple[str, ...]
_STATUS_CODES = {
    "good": StatusCodes.Good,
    "uncertain": StatusCodes.Uncertain,
    "bad": StatusCodes.Bad,
}


class _Kind(NamedTuple):
    variant: ua.VariantType
    data_type: int
    definition: int = ObjectIds.BaseDataVariableType


_TEXT = _Kind(ua.VariantType.String, ObjectIds.String)
_COUNT = _Kind(ua.VariantType.UInt32, ObjectIds.UInt32)
_SWITCH = _Kind(ua.VariantType.Boolean, ObjectIds.Boolean)
_ANALOG = _Kind(ua.VariantType.Double, ObjectIds.Double, ObjectIds.AnalogItemType)
_RANGE = _Kind(ua.VariantType.ExtensionObject, ObjectIds.Range, ObjectIds.PropertyType)
_UNIT = _Kind(ua.VariantType.ExtensionObject, ObjectIds.EUInformation, ObjectIds.PropertyType)


class _Content(NamedTuple):
    value: object
    kind: _Kind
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
        await self._write(("Heartbeat",), _Content(heartbeat, _COUNT))

    async def _write(self, path: _Path, content: _Content) -> None:
        if self._written.get(path) == content:
            return
        node = self._nodes.get(path) or await self._add(path, content.kind)
        now = datetime.now(UTC)
        value = ua.DataValue(
            ua.Variant() if content.value is None else ua.Variant(content.value, content.kind.variant),
            ua.StatusCode(ua.UInt32(content.status)),
            SourceTimestamp=cast(
                ua.DateTime, now if content.measured_at is None else utc(content.measured_at)
            ),
            ServerTimestamp=cast(ua.DateTime, now),
        )
        await self._server.write_attribute_value(node.nodeid, value)
        self._written[path] = content

    async def _add(self, path: _Path, kind: _Kind | None = None) -> Node:
        """Add a variable of that kind, or else a folder. Nothing here yields, so no client sees it empty."""
        parent = self._nodes.get(path[:-1]) or await self._add(path[:-1])
        node_id = ua.NodeId(ua.String(node_name(path)), ua.Int16(NAMESPACE_INDEX), ua.NodeIdType.String)
        if kind is None:
            node = await parent.add_folder(node_id, ua.QualifiedName(path[-1], NAMESPACE_INDEX))
        else:
            (added,) = await parent.session.add_nodes([_variable(parent.nodeid, node_id, path[-1], kind)])
            added.StatusCode.check()
            node = self._server.get_node(node_id)
        self._nodes[path] = node
        return node


def _variable(parent: ua.NodeId, node_id: ua.NodeId, name: str, kind: _Kind) -> ua.AddNodesItem:
    """asyncua's own helper can't give a variable a type definition."""
    is_property = kind.definition == ObjectIds.PropertyType
    item, attributes = ua.AddNodesItem(), ua.VariableAttributes()
    item.ParentNodeId, item.RequestedNewNodeId, item.NodeClass = parent, node_id, ua.NodeClass.Variable
    # Clients look for the standard's properties under the standard's own names.
    item.BrowseName = ua.QualifiedName(name, 0 if is_property else NAMESPACE_INDEX)
    item.ReferenceTypeId = _standard(ObjectIds.HasProperty if is_property else ObjectIds.HasComponent)
    item.TypeDefinition = _standard(kind.definition)
    attributes.DisplayName = attributes.Description = ua.LocalizedText(name)
    attributes.DataType, attributes.ValueRank = _standard(kind.data_type), ua.ValueRank.Scalar
    attributes.AccessLevel = attributes.UserAccessLevel = ua.AccessLevel.CurrentRead.mask
    item.NodeAttributes = attributes
    return item


def _standard(identifier: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(identifier))


def _channel_contents(channel: LiveChannel) -> Iterator[tuple[_Path, _Content]]:
    path = ("Channels", channel.name)
    for live in channel.values:
        yield from _value_contents(channel, live)
    yield (*path, "State"), _Content(channel.state, _TEXT)
    yield (*path, "Reasons"), _Content("; ".join(channel.reasons), _TEXT)
    yield (*path, "Calibration"), _Content(channel.calibration, _TEXT)
    yield (*path, "Product"), _Content(channel.product, _TEXT)
    yield (*path, "Idle"), _Content(channel.idle, _SWITCH)
    # Last, so that a client that reads the values when the count changes finds the new ones.
    yield (
        (*path, "ResultCount"),
        _Content(channel.result_count % 2**32, _COUNT, measured_at=channel.measured_at),
    )


def _value_contents(channel: LiveChannel, live: LiveValue) -> Iterator[tuple[_Path, _Content]]:
    path = value_path(channel.name, live.property)
    unit = ua.EUInformation(UnitId=-1, DisplayName=ua.LocalizedText(live.unit))  # -1: no UNECE code
    span = (
        _Content(ua.Range(*live.span), _RANGE) if live.span else _Content(None, _RANGE, StatusCodes.BadNoData)
    )
    for node, number in (
        (path, live.value),
        ((*path, "Low"), live.low),
        ((*path, "High"), live.high),
        ((*path, "ModelValue"), live.model_value),
    ):
        yield node, _Content(number, _ANALOG, _status(channel, live, number), channel.measured_at)
        yield (*node, UNIT), _Content(unit, _UNIT)
        yield (*node, RANGE), span
    yield (*path, "Flags"), _Content(";".join(live.flags), _TEXT, measured_at=channel.measured_at)


def _status(channel: LiveChannel, live: LiveValue, number: float | None) -> int:
    if channel.measured_at is None:
        return StatusCodes.BadWaitingForInitialData
    if number is None and live.quality != "bad":
        return StatusCodes.BadNoData
    return _STATUS_CODES[live.quality]
