"""The table `[outputs.modbus]`."""

import json
import re
from typing import Self

from pydantic import Field, StrictInt, model_validator

from assayio.outputs.modbus.registers import BLOCK_SIZE, LAST_BLOCK, WordOrder
from assayio.settings import Duration, HostPort, Settings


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
    max_connections: StrictInt = Field(
        default=64,
        ge=1,
        le=256,
        description="A connection beyond this many displaces one that never asked, or else the longest idle.",
    )
    idle_timeout: Duration = Field(
        default="1m",  # type: ignore[assignment]
        gt=0,
        description="A connection without a request for this long is closed.",
    )

    @model_validator(mode="after")
    def _blocks_are_apart(self) -> Self:
        owners: dict[int, str] = {}
        for channel, addresses in self.addresses.items():
            for name, address in addresses.items():
                key = dotted_key(channel, name)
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


def dotted_key(channel: str, name: str) -> str:
    """The key as it is written in TOML."""
    return ".".join(
        part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else json.dumps(part, ensure_ascii=False)
        for part in ("addresses", channel, name)
    )
