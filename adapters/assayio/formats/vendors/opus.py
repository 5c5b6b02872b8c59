"""Bruker OPUS, through brukeropus, which is given only blocks that have been checked.

Left to itself, the library drops the blocks that a short file lacks, and can loop on a bad parameter.
"""

from typing import Any

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.encoding import decode_leniently
from assayio.formats.base import Decoded, FormatError, check_limit, check_size, damaged
from assayio.formats.binary import require, unpack
from assayio.formats.dates import parse_moment, since
from assayio.formats.file import File

# Positions in a block's type, as the library splits it.
_SIDE, _KIND, _DERIVATIVE, _FORM = 1, 3, 4, 5
_FORMS = (0, 2, 4)  # plain, series and compact; the others are reports about a spectrum
_REPORT = 1 << 22  # The library ignores this bit, and so takes a quality test report for a compact spectrum.
_REFERENCE = 2
_SINGLE_BEAM, _INTERFEROGRAM = 1, 2
# In order of preference. OPUS stores ratios as fractions, whatever it displays.
_KINDS = {
    4: "absorbance", 5: "transmittance", 12: "reflectance", 6: "kubelka_munk", 15: "log reflectance",
    16: "atr", 17: "photoacoustic", 10: "raman intensity", 11: "emission",
    _SINGLE_BEAM: "single_beam", _INTERFEROGRAM: "interferogram",
}  # fmt: skip
_X_UNITS = {"WN": "cm-1", "MI": "um", "NM": "nm", "PNT": "index", "MIN": "min", "SEC": "s"}
_MAX_BLOCKS = 1000


def recognises(file: File) -> bool:
    return file.data.startswith(b"\n\n\xfe\xfe")


def read(file: File) -> Decoded:
    blocks = _blocks(file.data)
    candidates = [
        b for b in blocks if not b.is_param() and b.type[_KIND] in _KINDS and b.type[_FORM] in _FORMS
    ]
    if not candidates:
        raise FormatError("this OPUS file holds no spectrum; save the result spectrum with it")
    main = min(candidates, key=_preference)
    status = _status(main, blocks)
    rows, seconds = _values(main, status)
    x = np.linspace(status["fxv"], status["lxv"], status["npt"])
    unit = str(status.get("dxu", ""))
    x_unit = _X_UNITS.get(unit, unit.lower() or None)
    y_kind = _KINDS[main.type[_KIND]] + " derivative" * bool(main.type[_DERIVATIVE])
    started = parse_moment(f"{status.get('dat')} {status.get('tim')}", "dmy")
    names = (str(b.data["snm"]) for b in blocks if b.is_sm_param() and "snm" in b.data)
    name = decode_leniently(next(names, "").encode("latin-1", "replace"))  # as the library decoded it
    entries = tuple(
        Spectrum(
            x, y, file.sample(name, index, len(rows)), x_unit, y_kind, None, started and since(started, after)
        )
        for index, (y, after) in enumerate(zip(rows, seconds, strict=True))
    )
    return Decoded("opus", entries, proves_complete=True)


def _blocks(data: bytes) -> list[Any]:
    """Every block of a whole file, with its parameters parsed."""
    from brukeropus.file.block import FileBlock
    from brukeropus.file.parse import get_block_type

    start, count = unpack("<I4xI", data, 12)
    check_limit(count, _MAX_BLOCKS, "blocks")
    entries = [unpack("<III", data, start + 12 * index) for index in range(count)]
    require(data, max((offset + 4 * words for _, words, offset in entries), default=0))
    used = [
        (code, 4 * words, offset) for code, words, offset in entries if code and offset and not code & _REPORT
    ]
    if sum(size for _, size, _ in used) > 2 * len(data):
        raise damaged("its blocks overlap")
    blocks = [FileBlock(data, get_block_type(code), size, offset) for code, size, offset in used]
    for block in blocks:
        if block.is_param():
            if _parameters_end(block.bytes):
                block.parse()
            block.data = block.data or {}
    return blocks


def _parameters_end(block: bytes) -> bool:
    """Whether each record's length leads on to the next one."""
    offset = 0
    while offset + 8 <= len(block) and block[offset : offset + 3] != b"END":
        (words,) = unpack("<h", block, offset + 6)
        if words < 0 or not block[offset]:
            return False
        offset += 8 + 2 * words
    return True


def _preference(block: Any) -> tuple[bool, bool, int, bool, int]:
    """The sample before its background, and the latest version of a result that was processed again."""
    background, derived = block.type[_SIDE] == _REFERENCE, bool(block.type[_DERIVATIVE])
    return (
        background,
        derived,
        list(_KINDS).index(block.type[_KIND]),
        not block.is_data_series(),
        -block.start,
    )


def _status(main: Any, blocks: list[Any]) -> dict[str, Any]:
    """The parameters of the main block. Versions of one result are told apart by their extreme values."""
    from brukeropus.file.block import is_data_status_type_match, is_data_status_val_match

    statuses = [b for b in blocks if b.is_data_status() and is_data_status_type_match(main, b)]
    numbers = {"npt": int, "fxv": float, "lxv": float, "csf": float}
    if not statuses or not all(
        isinstance(b.data.get(k), kind) for b in statuses for k, kind in numbers.items()
    ):
        raise damaged("the spectrum's parameters are missing")
    if main.is_data_series():
        spectra, size = unpack("<4xI4xI", main.bytes, 0)
        (table_rows,) = unpack("<I", main.bytes, 20)
        check_size(size // 4, spectra)
        require(main.bytes, max(spectra * size, 8 * table_rows))
    main.parse()
    if main.parse_error:
        raise damaged(main.parse_error)
    matching = [b for b in statuses if is_data_status_val_match(main, b)] or statuses
    if len({tuple(b.data[key] for key in numbers) for b in matching}) > 1:
        raise damaged("the spectrum fits several axes")
    status: dict[str, Any] = max(matching, key=lambda block: block.start).data
    return status


def _values(main: Any, status: dict[str, Any]) -> tuple[Array, list[float]]:
    """Shape (spectra, points), and the seconds from the start to each spectrum."""
    points = status["npt"]
    check_size(points)
    if main.is_data_series():
        stored, seconds = main.data["y"], main.data["srt"].tolist()
        if len(stored) != main.data["num_blocks"]:
            raise damaged("its series lacks spectra")
        scale = np.where(main.data["csf"] == 0, status["csf"], main.data["csf"])[:, None]
    else:
        stored, seconds, scale = main.data[None, :], [0.0], status["csf"]
    if stored.shape[1] < points:
        raise damaged(f"it holds {stored.shape[1]} of {points} points")
    stored = stored[:, -points:] if main.is_compact_data() else stored[:, :points]
    if status.get("dpf") == 2:  # The library takes every block for floats.
        stored = stored.view(np.int32)
    return stored.astype(np.float64) * scale, seconds
