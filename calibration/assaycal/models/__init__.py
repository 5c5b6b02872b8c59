"""Regression methods: one a file. ``base`` has the contract."""

from assaycal.lazy import LazyTable
from assaycal.models.base import Method

MODELS: LazyTable[Method] = LazyTable(
    __name__,
    {
        "pls": "pls:METHOD",
        "pcr": "pcr:METHOD",
        "wpcr": "wpcr:METHOD",
        "qpcr": "qpcr:METHOD",
        "ann": "ann:METHOD",
        "pc-ann": "pc_ann:METHOD",
        "opls-ann": "opls_ann:METHOD",
    },
)
