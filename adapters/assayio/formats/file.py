"""A file's bytes, and the views of them that formats share. Each view is made once, when first needed."""

import re
from pathlib import PurePath

from assayio.encoding import UNREADABLE, decode_leniently, wide_encoding
from assayio.formats.text.cells import Cells, split_text
from assayio.formats.text.labels import clean_name
from assayio.formats.text.layout import Layout, locate
from assayio.formats.text.workbook import is_workbook, read_workbook

_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")


class File:
    # functools.cached_property would, before Python 3.12, make all channels share one lock.
    _text: str | None = None
    _cells: Cells | None = None
    _layout: Layout | None = None

    def __init__(
        self, data: bytes, name: str, growing: bool = False, column: str | None = None, formerly: bool = False
    ) -> None:
        """``column`` is the user's choice of values; ``formerly`` asks for the reading of version 0.1."""
        self.data, self.name, self.growing = data, name, growing
        self.column, self.formerly = column, formerly
        self.stem = clean_name(PurePath(name).stem)

    @property
    def is_binary(self) -> bool:
        return len(_CONTROL_BYTES.findall(self.data, 0, 512)) > 2 and not wide_encoding(self.data)

    @property
    def whole_text(self) -> str:
        if self._text is None:
            self._text = "" if self.is_binary or is_workbook(self.data) else decode_leniently(self.data)
        return self._text

    @property
    def unterminated(self) -> bool:
        """Whether the last line has no end, so that its last number may lack digits."""
        return bool(self.whole_text[self.whole_text.rfind("\n") + 1 :].strip())

    @property
    def held_back(self) -> bool:
        return self.growing and self.unterminated

    @property
    def text(self) -> str:
        """The text without a line that is held back."""
        return self.whole_text[: self.whole_text.rfind("\n") + 1] if self.held_back else self.whole_text

    @property
    def open_line(self) -> int | None:
        """The number of the unterminated line that `text` ends in, if it does."""
        return self.whole_text.count("\n") + 1 if self.unterminated and not self.growing else None

    @property
    def cells(self) -> Cells:
        if self._cells is None:
            self._cells = read_workbook(self.data) if is_workbook(self.data) else split_text(self.text)
        return self._cells

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            self._layout = locate(self.cells)
        return self._layout

    def sample(self, stored: str = "", index: int = 0, count: int = 1) -> str:
        """The stored name, else the stem; numbered if it is one of several, or they would be replicates."""
        name = clean_name(stored)
        if name and UNREADABLE not in name:
            return name
        return self.stem if count == 1 else f"{self.stem}_{index + 1}"
