"""Carrying a calibration to another instrument: one method a file. ``base`` has the contract."""

from assaycal.support.lazy import LazyTable
from assaycal.transfer.base import Method

METHODS: LazyTable[Method] = LazyTable(
    __name__,
    {
        "auto": "methods.auto:METHOD",
        "bias": "methods.bias:METHOD",
        "ds": "methods.ds:METHOD",
        "pds": "methods.pds:METHOD",
        "sst": "methods.sst:METHOD",
        "update": "methods.update:METHOD",
        "gmr": "methods.gmr:METHOD",
        "second-order": "methods.second_order:METHOD",
    },
)
