"""Preprocessing: one step a file. ``base`` has the contract, and ``pipeline`` chains the steps."""

from assaycal.preprocessing.base import StepType
from assaycal.support.lazy import LazyTable

STEPS: LazyTable[StepType] = LazyTable(
    __name__,
    {
        "snv": "steps.snv:Snv",
        "msc": "steps.msc:Msc",
        "detrend": "steps.detrend:Detrend",
        "savgol": "steps.savgol:SavitzkyGolay",
        "opls": "steps.opls:Opls",
    },
)
