"""Spectra and their reference values, from what users have on disk.

`dataset` is the way in. It has `folders` find the files and `files` read them, takes the wanted `columns`,
and gives each spectrum the row of a lab `sheet` that `partners` finds for it.
"""

from assayio.datasets.columns import same_unit
from assayio.datasets.dataset import Dataset, read_dataset, read_samples, read_samples_for
from assayio.datasets.files import read_decoded, read_entries, read_spectra
from assayio.datasets.folders import Found, matches, read_all
from assayio.datasets.vector import read_vector
from assayio.formats import Cells, read_cells

__all__ = [
    "Cells",
    "Dataset",
    "Found",
    "matches",
    "read_all",
    "read_cells",
    "read_dataset",
    "read_decoded",
    "read_entries",
    "read_samples",
    "read_samples_for",
    "read_spectra",
    "read_vector",
    "same_unit",
]
