"""Shimadzu UVProbe .spc: an OLE container with a storage for each data set. It is not Galactic's SPC."""

import io
from datetime import datetime

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, damaged
from assayio.formats.binary import array, counted_text, require, unpack
from assayio.formats.dates import since
from assayio.formats.file import File
from assayio.formats.text import labels

OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_X, _Y = "/DataSpectrumStorage/Data/X Data.1", "/DataSpectrumStorage/Data/Y Data.1"
_MODE = b"Measuring Mode:"
_WANTED = (_X, _Y, "/DataSetHeaderInfo", "/DataStorageName", "/PageTexts2")


def recognises(file: File) -> bool:
    return file.data.startswith(OLE) and "DataSpectrumStorage".encode("utf-16-le") in file.data


def read(file: File) -> Decoded:
    streams = _streams(file.data)
    data_sets = [path.removesuffix(_Y) for path in streams if path.endswith(_Y)]
    # Smoothed and otherwise derived data sets lie beside the measurement.
    raw = [path for path in data_sets if streams.get(f"{path}/DataSetHeaderInfo", b"")[1:8] == b"RawData"]
    if not raw:
        raise FormatError(
            "this Shimadzu file holds no raw data set; export the spectrum from UVProbe as text"
        )
    spectra = []
    for index, path in enumerate(raw):
        axis, values = streams.get(path + _X, b""), streams[path + _Y]
        if len(axis) != len(values):
            raise damaged("its axis doesn't fit its values")
        points = len(values) // 8
        check_size(points)
        y = array("<f8", values, 0, points)
        name, _ = counted_text(streams.get(f"{path.partition('/')[0]}/DataStorageName", b"\0"), 0)
        mode = streams.get(f"{path}/MethodStorage/PageTexts2", b"").partition(_MODE)[2]
        y_kind = labels.declared_y_kind(counted_text(mode, 0)[0], y) if mode else None
        (days,) = unpack("<d", streams[f"{path}/DataSetHeaderInfo"], 12)
        measured_at = since(datetime(1899, 12, 30), days * 86_400)
        sample = file.sample(name, index, len(raw))
        spectra.append(Spectrum(array("<f8", axis, 0, points), y, sample, "nm", y_kind, None, measured_at))
    return Decoded("shimadzu_spc", tuple(spectra), proves_complete=True)


def _streams(data: bytes) -> dict[str, bytes]:
    import olefile

    # The library follows chains of sectors for as long as the stated sizes say, in circles if need be.
    shift, tables, small_tables, extra_tables = unpack("<30xH12xI16xI4xI", data, 0)
    if shift not in (9, 12):
        raise damaged("its sectors have an unknown size")
    require(data, max(tables, small_tables, extra_tables) << shift)
    try:
        with olefile.OleFileIO(io.BytesIO(data), raise_defects=olefile.DEFECT_INCORRECT) as container:
            paths = [path for path in map("/".join, container.listdir()) if path.endswith(_WANTED)]
            require(data, max(container.root.size, sum(map(container.get_size, paths))))
            return {path: container.openstream(path).read() for path in paths}
    except FormatError:
        raise
    except Exception as error:  # A damaged container raises more than the library's own error.
        raise damaged(f"its container is incomplete or unreadable: {error}") from error
