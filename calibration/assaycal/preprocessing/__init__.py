"""Preprocessing: one step a file. ``base`` has the contract, and ``pipeline`` chains the steps."""

from assaycal.preprocessing.base import StepType
from assaycal.support.lazy import LazyTable

STEPS: LazyTable[StepType] = LazyTable(
    __name__,
    {
        "snv": "steps.snv:Snv",
        "msc": "steps.msc:Msc",
        "emsc": "steps.emsc:Emsc",
        "vector": "steps.vector:VectorNorm",
        "minmax": "steps.minmax:MinMax",
        "detrend": "steps.detrend:Detrend",
        "savgol": "steps.savgol:SavitzkyGolay",
        "gap": "steps.gap:GapSegment",
        "noise": "steps.noise:NoiseWeights",
        "autoscale": "steps.autoscale:Autoscale",
        "opls": "steps.opls:Opls",
    },
)
