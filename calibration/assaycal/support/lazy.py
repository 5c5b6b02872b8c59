"""Name-to-code tables whose modules are imported on first use, which keeps start-up quick."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

Entry = TypeVar("Entry")


class LazyTable(Mapping[str, Entry]):
    """Maps each name to the attribute given as ``"module:attribute"``, the module being in ``package``."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._package = package
        self._places = places

    def __getitem__(self, name: str) -> Entry:
        module, attribute = self._places[name].split(":")
        entry: Entry = getattr(importlib.import_module(f"{self._package}.{module}"), attribute)
        return entry

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
