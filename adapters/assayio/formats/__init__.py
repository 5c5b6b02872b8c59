"""Bytes to spectra, or to cells. The rest of the product uses these names, not the modules behind them.

`decoding` is the way in. It tries `vendors`, one a file, and then the `generic` layouts; both read `text`.
"""

from assayio.formats.base import MAX_FILE_BYTES, BadEntry, Bookmark, Decoded, FormatError, check_limit
from assayio.formats.dates import parse_moment
from assayio.formats.decoding import decode, decode_added, former_entries, read_cells, read_list, reading
from assayio.formats.generic.file_list import FileList
from assayio.formats.text.cells import Cells, Row
from assayio.formats.text.labels import axis_cell, clean_name, fold, names_file, names_sample, titles_of
from assayio.formats.text.numbers import looks_numeric, means_no_value
from assayio.formats.text.references import References, holds_units

__all__ = [
    "MAX_FILE_BYTES",
    "BadEntry",
    "Bookmark",
    "Cells",
    "Decoded",
    "FileList",
    "FormatError",
    "References",
    "Row",
    "axis_cell",
    "check_limit",
    "clean_name",
    "decode",
    "decode_added",
    "fold",
    "former_entries",
    "holds_units",
    "looks_numeric",
    "means_no_value",
    "names_file",
    "names_sample",
    "parse_moment",
    "read_cells",
    "read_list",
    "reading",
    "titles_of",
]
