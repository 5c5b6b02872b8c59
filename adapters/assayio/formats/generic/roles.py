"""Whether the columns beside an axis are samples, or several quantities of one measurement.

Their names tell, or a column that is computed from others. In doubt the user chooses with ``column``.
"""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.base import FormatError
from assayio.formats.text import labels
from assayio.formats.text.numbers import quote

# A name made of these words alone is a quantity: "raw signal" is one, and "raw milk" a sample.
_QUANTITY_WORD = re.compile(
    r"(un)?(raw|processed|correct(ed|ion)|corr|normali[sz]ed|norm|smooth(ed)?|filtered|scaled|calibrated)"
    r"|subtracted|minus|net|gross|final|original|orig|measured|calculated|calc|relative|rel|absolute|fit(ted)?"
    r"|sample|smp|target|tgt|ref|reference|white|dark|background|bkg|bg|baseline|offset|lamp|source|detector"
    r"|signal|sig|intensity|int|value|data|result|response|reading|output|spectrum|amplitude|magnitude|ratio"
    r"|counts?|cts|cps|dn|adc|volt(age|s)?|mv|current|power|energy|gain|(ir)?rad(iance)?|emission|fluorescence"
    r"|abs\w*|trans|transm\w+|refl|reflect\w*|od|m?au|% ?[tr]"
    r"|log|percent|phase|real|imag(inary)?|deriv(ative)?|1st|2nd"
    r"|mean|average|avg|median|min(imum)?|max(imum)?|sum|total|diff(erence)?|residuals?|noise|snr|rms|std|dev"
    r"|err(or)?|sigma|weight|flags?|quality|status|mask|valid|saturat(ed|ion)|upper|lower|limit"
    r"|time|step|exposure|integration|temp(erature)?|pressure|humidity|pixels?|index|wave(length|number)s?"
    r"|nm|cm|ev|ms|frequency|shift|raman|roh(daten)?|dunkel\w*|referenz|probe|intensität|messwert|korrigiert"
    r"|temperatur|zeit|mittelwert|brute?|échantillon|référence|intensité|muestra|referencia|intensidad"
)
_ALSO_A_NAME = re.compile(r"white|final|orig(inal)?|upper|lower|source|std")
_UNIT = re.compile(
    r"[(\[](m?v|m?deg|ev|° ?c|m?s|[mμ]?w|[mμn]a|counts|cps|m?au|a\.u\.|%)[)\]]$", re.IGNORECASE
)
_SYMBOLS = ({"A", "T", "R"}, {"I", "I0", "Io", "A", "T"}, {"n", "k"})
_FEW_COLUMNS, _LEAST_POINTS = 6, 8
_HOW_TO_CHOOSE = "choose with --column, or with `column` under the channel's `instrument`"
_MOST_NAMED = 12


class _Quantity(NamedTuple):
    what: str
    serial: str
    """The number or letter in "Intensity 2" or "Sample B"; empty if there is none."""


def quantity(title: str) -> _Quantity | None:
    """What a column's title says that it holds; None for any other name."""
    if len(title) > 1 and labels.named_kind(title):
        return _Quantity(labels.fold(title), "")
    bare, *unit = re.split(r"(?<=.)[(\[]", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title[:200]), maxsplit=1)
    parts = re.findall(r"1st|2nd|% ?[tr]\b|[^\W\d]+|\d+", labels.fold(bare))
    words = [part for part in parts if len(part) > 1 and not part.isdigit()]
    if not all(map(_QUANTITY_WORD.fullmatch, words)) or all(map(_ALSO_A_NAME.fullmatch, words)):
        return None
    return _Quantity(" ".join([*words, *unit]), " ".join(part for part in parts if part not in words))


def are_samples(names: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether columns with these names, and these labels of their kind, are one measurement each."""
    if len(set(zip(names, map(labels.named_kind, kinds), strict=True))) > len(set(names)):
        return False  # one sample in two units
    titles = [name or kind for name, kind in zip(names, kinds, strict=True)]
    if len(set(titles)) > 1 and any(set(titles) <= symbols for symbols in _SYMBOLS):
        return False
    if len({unit[1] for title in titles if (unit := _UNIT.search(title))}) > 1:
        return False
    # "lot 7 raw" and "lot 7 net" are as "raw" and "net".
    words = zip(*map(str.split, titles), strict=False)
    shared = len(list(takewhile(lambda nth: len(set(nth)) == 1, words)))
    rests = [" ".join(title.split()[shared:]) for title in titles]
    held = set(map(quantity, rests if all(map(quantity, rests)) else titles))
    if len({each and each.what for each in held}) == 1:
        return True
    # "5 min" may well stand among other names, but "Raw 1" beside "Net 1" is one sample twice.
    serials = [each.serial for each in held if each]
    return all(serials) and len(set(serials)) == len(serials)


@np.errstate(all="ignore")
def any_derived(block: Array, candidates: Sequence[int], measured: Sequence[int]) -> bool:
    """Whether a candidate column is another's transmittance, or the ratio or absorbance of two others.

    Sums and multiples prove nothing, for mixtures and dilutions are such. ``block`` is (points, columns).
    """
    if len(measured) > _FEW_COLUMNS:
        return False
    rows = block[:: len(block) // (2 * _LEAST_POINTS) + 1, measured]
    values = rows[np.isfinite(rows).all(axis=1)].T
    if values.shape[1] < _LEAST_POINTS:
        return False
    count = len(measured)
    spread = values.max(axis=1) - values.min(axis=1)
    # made[way, a, b] comes from columns a and b. Where they are the same, it is that one's transmittance.
    ratios = values[:, None] / values
    ratios[range(count), range(count)] = 10**-values
    made = np.array([ratios, 100 * ratios, -np.log10(ratios)])
    # The margin leaves room for the rounding of an export, and a point or two may be wild.
    near = np.abs(made[..., None, :] - values) < spread[:, None] / 300
    return any(
        measured[column] in candidates and column not in (a, b) and spread[a] and spread[b]
        for _, a, b, column in zip(*np.nonzero(near.sum(axis=-1) > 0.85 * values.shape[1]), strict=True)
    )


def unclear(titles: dict[int, str]) -> FormatError:
    return FormatError(
        f"it is not clear which of the columns {_listed(titles)} holds the spectrum; {_HOW_TO_CHOOSE} "
        "(a name, or a pattern such as * if each is a sample)"
    )


def unclear_blocks(titles: Sequence[str]) -> FormatError:
    return FormatError(
        f"it holds {len(titles)} blocks of numbers ({'; '.join(titles[:_MOST_NAMED])}); "
        f"keep one a file, or {_HOW_TO_CHOOSE}"
    )


def matching(wanted: str, titles: dict[int, str]) -> list[int]:
    """The columns with this name, whatever its case and unit; else those that fit it as a pattern."""
    named = set(labels.titles_of(wanted.strip(), [title for title in titles.values() if title]))
    return [index for index, title in titles.items() if title in named] or [
        index for index, title in titles.items() if fnmatchcase(title.casefold(), wanted.casefold())
    ]


def choose(wanted: str, titles: dict[int, str]) -> list[int]:
    """The columns that the user asks for, by name, pattern or number. ``titles`` is by index, from 0."""
    chosen = matching(wanted, titles) or [index for index in titles if str(index + 1) == wanted.strip()]
    if not chosen:
        raise FormatError(f"it has no column {quote(wanted)}; choose from {_listed(titles)}")
    if "*" not in wanted and len(kept := {titles[index] for index in chosen}) > 1:
        raise FormatError(
            f"{quote(wanted)} may be {' or '.join(map(quote, sorted(kept)))}; give the full name"
        )
    return chosen


def _listed(titles: dict[int, str]) -> str:
    names = [quote(title) if title else str(index + 1) for index, title in titles.items()]
    return ", ".join(names[:_MOST_NAMED]) + (", ..." if names[_MOST_NAMED:] else "")
