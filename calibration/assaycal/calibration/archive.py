"""Opening calibration files: whatever is wrong with one is found now, and named."""

import os
import stat
import zipfile
import zlib
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.file_format import FORMAT_VERSION, MANIFEST, MAX_BYTES, to_bytes, unpack
from assaycal.errors import AssayError, CalibrationError

__all__ = ["FORMAT_VERSION", "HEAD_BYTES", "from_bytes", "is_calibration", "load", "to_bytes"]

HEAD_BYTES = 64


def load(path: str | os.PathLike[str]) -> Calibration:
    """Read a calibration file. Raises CalibrationError if it is damaged or from a newer release."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise CalibrationError(f"{path}: it is a folder or a device, not a file; check the path")
        if status.st_size > MAX_BYTES:
            raise CalibrationError(f"{path}: it is too large to be a calibration file; check the path")
        data = Path(path).read_bytes()
    except OSError as error:
        raise CalibrationError(
            f"{path}: can't be read ({error.strerror}); check the path and its permissions"
        ) from error
    return from_bytes(data, str(path))


def is_calibration(data: bytes) -> bool:
    """Whether a file is meant as a calibration, even a damaged one. Its first ``HEAD_BYTES`` suffice."""
    return data.startswith(b"PK") and MANIFEST.encode() in data[:HEAD_BYTES]


def from_bytes(data: bytes, name: str) -> Calibration:
    """``name`` is the file's, for messages."""
    if not data.startswith(b"PK") or MANIFEST.encode() not in data:
        raise CalibrationError(
            f"{name}: it is not a calibration file, or is damaged; give a file made by `assayd calibrate`"
        )
    try:
        calibration, stored_id = unpack(data)
        if not isinstance(calibration, Calibration) or not calibration.models:
            raise ValueError("it holds no model")
        _check_shapes(calibration)
    except CalibrationError as error:
        raise CalibrationError(f"{name}: {error}") from error
    except (
        *(AssayError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
        *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
    ) as error:
        raise CalibrationError(
            f"{name}: the calibration file is damaged ({error}); restore it from a copy, or build it again"
        ) from error
    vars(calibration)["id"] = stored_id
    return calibration


def _check_shapes(calibration: Calibration) -> None:
    """Parts that don't fit together must fail now, and not at the first spectrum."""
    grid = calibration.input_grid
    if grid.size * 8 > MAX_BYTES // 8:
        raise ValueError("its grid is too large")
    with np.errstate(all="ignore"):
        aligned = np.linspace(1.0, 2.0, grid.size)[None]
        standardized = aligned if calibration.transform is None else calibration.transform.apply(aligned)
        for model in calibration.models:
            model.assess(standardized)
