"""Whether so many process spectra are outliers that the model no longer fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from assaycal.monitoring.binomial import binomial_quantile

WINDOW = 50
"""How many of the latest process spectra are looked at."""

_SHORT_WINDOW = 20
_FEWEST = 10
# The limits aim at 1% each, but new samples are never quite like the calibration set, least of all after a
# transfer, and one outlier on any property counts.
_USUAL_SHARE = 0.15
_FALSE_SIGNAL = 0.001


@cache
def _most_by_chance(count: int) -> int:
    return binomial_quantile(1 - _FALSE_SIGNAL, count, _USUAL_SHARE)


@dataclass(frozen=True)
class OutlierShare:
    """``outliers`` among the latest ``count`` spectra; ``unfit`` if that is more than chance explains."""

    outliers: int
    count: int
    unfit: bool

    @classmethod
    def of(cls, flagged: Sequence[bool]) -> "OutlierShare":
        """From whether each process spectrum was an outlier, oldest first.

        A one-sided binomial test of the whole window, which finds a slow rise, and of its newest part,
        which finds a sudden one. The figures are those of the whole window unless only the short one signals.
        """
        shares = []
        for window in (WINDOW, _SHORT_WINDOW):
            latest = flagged[-window:]
            outliers, count = int(sum(latest)), len(latest)
            shares.append(cls(outliers, count, count >= _FEWEST and outliers > _most_by_chance(count)))
        return next((share for share in shares if share.unfit), shares[0])

    @property
    def share(self) -> float:
        return self.outliers / self.count if self.count else 0.0
