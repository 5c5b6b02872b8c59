"""Files, ports and plant outputs. The names in ``__all__`` are the public API."""

from assayio.datasets import read_samples, read_spectra
from assayio.formats import FormatError

__all__ = ["FormatError", "read_samples", "read_spectra"]
