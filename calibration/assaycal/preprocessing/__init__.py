"""Preprocessing: one step a file. ``base`` has the contract, and ``pipeline`` chains the steps."""

from assaycal.lazy import LazyTable
from assaycal.preprocessing.base import StepType

STEPS: LazyTable[StepType] = LazyTable(
    __name__,
    {
        "snv": "snv:Snv",
        "msc": "msc:Msc",
        "detrend": "detrend:Detrend",
        "savgol": "savgol:SavitzkyGolay",
        "opls": "opls:Opls",
    },
)
