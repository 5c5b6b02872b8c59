"""The ids of the nodes, which `assayd check` lists without loading the server."""

from assayio.outputs.wire import escape

NAMESPACE_URI = "urn:assayd:values"
NAMESPACE_INDEX = 2  # 0 is the standard's and 1 the server's own
RANGE, UNIT = "EURange", "EngineeringUnits"  # the standard's properties of an analog value


def node_name(path: tuple[str, ...]) -> str:
    """The string in a node's id: its browse path below Objects, so it depends on no other node."""
    return ".".join(escape(part, reserved=".;") for part in path)


def value_path(channel: str, name: str) -> tuple[str, ...]:
    return ("Channels", channel, "Values", name)
