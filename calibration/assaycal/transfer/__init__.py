"""Carrying a calibration to another instrument: one method a file. ``base`` has the contract."""

from assaycal.lazy import LazyTable
from assaycal.transfer.base import Method

METHODS: LazyTable[Method] = LazyTable(
    __name__,
    {
        "auto": "auto:METHOD",
        "bias": "bias:METHOD",
        "ds": "ds:METHOD",
        "pds": "pds:METHOD",
        "sst": "sst:METHOD",
        "update": "update:METHOD",
        "gmr": "gmr:METHOD",
        "second-order": "runs:METHOD",
    },
)
