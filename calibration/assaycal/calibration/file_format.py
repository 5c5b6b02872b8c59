"""The layout of a calibration file: a zip of JSON and ``.npy``. Nothing in it is ever run."""

import io
import json
import math
import os
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from assaycal.errors import CalibrationError
from assaycal.support.durable import write_durably
from assaycal.support.stored import ARRAY_TYPES, content_id, digest, flatten, rebuild

FORMAT = "assayd-calibration"
FORMAT_VERSION = 2
MAX_BYTES = 2**30
MANIFEST = "manifest.json"

_CONTENT = "calibration.json"
_MAX_JSON_BYTES = 2**24
_MAX_MEMBERS = 20_000
# Members are written uncompressed, so this only has to allow for a file that someone zipped again.
_MAX_EXPANSION = 50
_FREE_BYTES = 2**22


def save(calibration: object, path: str | os.PathLike[str]) -> None:
    data = to_bytes(calibration)
    try:
        # Following a link keeps it a link.
        write_durably(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise CalibrationError(
            f"{path}: can't be written ({error.strerror}); check the folder, its permissions and its space"
        ) from error


def to_bytes(calibration: object) -> bytes:
    """The same calibration always gives the same bytes."""
    document, arrays = flatten(calibration)
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "id": content_id(document)}
    members = {MANIFEST: json.dumps(manifest).encode(), _CONTENT: document}
    for name, array in arrays.items():
        npy.write_array(member := io.BytesIO(), array, version=(1, 0), allow_pickle=False)
        members[f"arrays/{name}.npy"] = member.getvalue()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    if buffer.tell() > MAX_BYTES or len(document) > _MAX_JSON_BYTES or len(members) > _MAX_MEMBERS:
        raise CalibrationError("the calibration is too large to store; use fewer spectra or a narrower range")
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[object, str]:
    """The stored content and its id. Damage raises whatever the zip, JSON or array reader raises."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_sizes(archive, len(data))
        return _read(archive)


def _check_sizes(archive: zipfile.ZipFile, file_bytes: int) -> None:
    members = archive.infolist()
    claimed = sum(member.file_size for member in members)
    if len(members) > _MAX_MEMBERS or claimed > min(MAX_BYTES, _FREE_BYTES + _MAX_EXPANSION * file_bytes):
        raise ValueError(f"{file_bytes} bytes claim to unpack to {claimed}, which is too large")
    for member in members:
        # Only these two methods can be unpacked to a bounded size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{member.filename} is packed by an unknown method")
        if member.filename.endswith(".json") and member.file_size > _MAX_JSON_BYTES:
            raise ValueError(f"{member.filename} is too large")


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    # Asking for the claimed size, and not for everything, keeps a member that lies about it from unpacking.
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _read(archive: zipfile.ZipFile) -> tuple[object, str]:
    manifest = json.loads(_member(archive, MANIFEST))
    if manifest["format"] != FORMAT or manifest["format_version"] < 1:
        raise ValueError("its manifest is not a calibration's")
    if manifest["format_version"] > FORMAT_VERSION:
        raise CalibrationError(
            f"it has format version {manifest['format_version']}, from a newer release, and this release "
            f"reads up to {FORMAT_VERSION}; upgrade assayd"
        )
    document = _member(archive, _CONTENT)
    if content_id(document) != manifest["id"]:
        raise ValueError("its content does not match its id")
    return rebuild(json.loads(document), cache(lambda name: _array(archive, name))), manifest["id"]


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """A read-only array, whose header is checked against the bytes that are there before any is made."""
    content = _member(archive, f"arrays/{name}.npy")
    if npy.read_magic(header := io.BytesIO(content)) != (1, 0):
        raise ValueError("an array has an unknown layout")
    shape, fortran_order, dtype = npy.read_array_header_1_0(header)
    if fortran_order or dtype.str not in ARRAY_TYPES.values():
        raise ValueError(f"an array holds {dtype}, not plain numbers")
    # An empty array needs no bytes however long its other sides, but a product with it would.
    too_wide = 0 in shape and math.prod(filter(None, shape)) > _FREE_BYTES
    if too_wide or math.prod(shape) * dtype.itemsize != len(content) - header.tell():
        raise ValueError(f"an array claims the shape {shape}, which its {len(content)} bytes don't hold")
    array = np.frombuffer(content, dtype, offset=header.tell()).reshape(shape)
    if digest(array) != name:
        raise ValueError("an array does not match its checksum")
    return array
