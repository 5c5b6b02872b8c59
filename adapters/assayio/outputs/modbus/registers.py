"""The block of input registers that carries one value, with all that is needed to judge it."""

import math
import re
import struct
from typing import Literal, NamedTuple

from assayio.outputs.base import LiveChannel

WordOrder = Literal["high_first", "low_first"]

BLOCK_SIZE = 20
LAST_BLOCK = 65500

# The codes of OPC Classic, which control engineers know, and by which a cleared register reads as bad.
QUALITY_CODES = {"bad": 0, "uncertain": 64, "good": 192}
STATE_CODES = {
    "normal": 1,
    "maintenance_required": 2,
    "out_of_specification": 3,
    "function_check": 4,
    "failure": 5,
}
FLAG_BITS = {
    "above_limit": 0,
    "below_limit": 1,
    "no_diagnostics": 2,
    "background_old": 3,
    "q": 4,
    "t2": 5,
    "extrapolated": 6,
    "repeated": 7,
    "saturated": 8,
    "check_failed": 9,
    "imprecise": 10,
    "changeover": 11,
    "unknown_peak": 12,
    "maybe_not_product": 13,
    # The last free bit stands for any doubt about a resolved peak.
    "unresolved": 14,
    "cut_off": 14,
    "peak_shifted": 14,
}
OTHER_FLAG_BIT = 15

_UINT32_MAX = 2**32 - 1
_FLOAT32_MAX = 3.4028234e38


class Block(NamedTuple):
    """The fields in register order. The defaults are what an address without a value reads as."""

    value: float = math.nan
    quality: int = QUALITY_CODES["bad"]
    state: int = 0
    low: float = math.nan
    high: float = math.nan
    measured_at: int = 0
    age: int = _UINT32_MAX
    counter: int = 0
    flags: int = 0
    heartbeat: int = 0
    model_value: float = math.nan
    product: int = 0
    idle: int = 0


_CODES = "fHHffIIIHHfHH"
_TYPE_NAMES = {"f": "float32", "H": "uint16", "I": "uint32"}


def layout() -> list[tuple[int, str, str]]:
    """Each field's offset in the block, name and type."""
    return [
        (struct.calcsize(">" + _CODES[:index]) // 2, name, _TYPE_NAMES[_CODES[index]])
        for index, name in enumerate(Block._fields)
    ]


def block_of(channel: LiveChannel, name: str, now: float) -> Block:
    """The block of one property. It is bad and NaN if the channel has no such value."""
    block = Block(
        state=STATE_CODES[channel.state],
        counter=channel.result_count % 2**32,
        product=_product_number(channel.product_code),
        idle=channel.idle,
    )
    if channel.measured_at is not None:
        block = block._replace(
            measured_at=_uint32(channel.measured_at), age=_uint32(now - channel.measured_at)
        )
    live = next((live for live in channel.values if live.property == name), None)
    if live is None:
        return block
    block = block._replace(flags=sum({1 << FLAG_BITS.get(flag, OTHER_FLAG_BIT) for flag in live.flags}))
    value = _float32(live.value)
    if live.quality == "bad" or math.isnan(value):
        return block
    return block._replace(
        value=value,
        quality=QUALITY_CODES[live.quality],
        low=_float32(live.low),
        high=_float32(live.high),
        model_value=_float32(live.model_value),
    )


def registers_of(block: Block, word_order: WordOrder) -> list[int]:
    registers: list[int] = []
    for code, field in zip(_CODES, block, strict=True):
        packed = struct.pack(">" + code, field)
        words = struct.unpack(f">{len(packed) // 2}H", packed)
        registers += words if word_order == "high_first" else reversed(words)
    return registers


def _product_number(code: str) -> int:
    """The plant's own code. A place in the list of products would move when one is added."""
    whole = re.fullmatch(r"0*([0-9]{1,5})(\.0*)?", code.strip())
    return int(whole[1]) if whole and int(whole[1]) < 2**16 else 0


def _float32(number: float | None) -> float:
    return number if number is not None and abs(number) <= _FLOAT32_MAX else math.nan


def _uint32(seconds: float) -> int:
    return min(max(int(seconds), 0), _UINT32_MAX)
