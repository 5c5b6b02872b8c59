"""What ``compare-instruments`` prints."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from assaycal.transfer.variation import NOISE_KINDS, Variation, differences
from assayd.reports.tables import Table

_MICRO = 1e6


def variation_text(instruments: Mapping[str, Variation]) -> str:
    names, (first, *_) = list(instruments), instruments.values()
    noise = [
        (name, len(each.noise), *(f"{median:.4g} ({spread:.4g})" for median, spread in _noise(each, _MICRO)))
        if len(each.noise)
        else (name, 0, None, None, None)
        for name, each in instruments.items()
    ]
    columns = [
        [f"{d:.3g} ({share:.1%})" for d, share in zip(each.durbin_watson, each.shares, strict=True)]
        for each in instruments.values()
    ]
    loadings = [(number, *row) for number, row in enumerate(zip_longest(*columns), 1)]
    parts = [
        f"Noise between replicates from {first.x.min():g} to {first.x.max():g}, in micro-AU: median "
        "(interquartile range)",
        Table(("Instrument", "Pairs", "rms total", "rms mean", "rms second-order"), noise).as_text(),
        "Durbin-Watson d of the loadings (share of the variance): near 0 is structure, near 2 is noise",
        Table(("Loading", *names), loadings).as_text(),
        *(_verdict(name, names[0], differences(first, instruments[name])) for name in names[1:]),
    ]
    return "\n\n".join(parts)


def variation_json(instruments: Mapping[str, Variation]) -> dict[str, Any]:
    first, *_ = instruments.values()
    return {
        "instruments": [
            {
                "file": name,
                "range": [float(each.x.min()), float(each.x.max())],
                "pairs": len(each.noise),
                **{
                    f"rms_{kind}": {"median": median, "iqr": spread}
                    for kind, (median, spread) in zip(NOISE_KINDS, _noise(each, 1.0), strict=True)
                },
                "durbin_watson": each.durbin_watson.tolist(),
                "variance_shares": each.shares.tolist(),
                "differences": differences(first, each),
            }
            for name, each in instruments.items()
        ]
    }


def _noise(variation: Variation, scale: float) -> list[tuple[float, float]]:
    """The median and the interquartile range of each kind."""
    low, median, high = (scale * variation.noise_quantile(share) for share in (0.25, 0.5, 0.75))
    return list(zip(median.tolist(), (high - low).tolist(), strict=True))


def _verdict(name: str, first: str, found: list[str] | None) -> str:
    if found is None:
        return f"These spectra can't tell whether {name} varies like {first}."
    if not found:
        return f"{name} varies much like {first}, which favours a transfer."
    return (
        f"{name} varies unlike {first}: {'; '.join(found)}. Expect less of a transfer that only maps the "
        "spectra: prefer auto, update or gmr, with ten standards or more."
    )
