"""Regression methods: one a file. ``base`` has the contract."""

from assaycal.models.average import Average, Member
from assaycal.models.base import Method
from assaycal.support.lazy import LazyTable

__all__ = ["MODELS", "Average", "Member"]

MODELS: LazyTable[Method] = LazyTable(
    __name__,
    {
        "pls": "methods.pls:METHOD",
        "pcr": "methods.pcr:METHOD",
        "wpcr": "methods.wpcr:METHOD",
        "qpcr": "methods.qpcr:METHOD",
        "ann": "methods.ann:METHOD",
        "pc-ann": "methods.pc_ann:METHOD",
        "opls-ann": "methods.opls_ann:METHOD",
        "kernel": "methods.kernel:METHOD",
        "average": "methods.average:METHOD",
    },
)
