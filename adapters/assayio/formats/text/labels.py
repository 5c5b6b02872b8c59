"""What files call their axes, values and samples, in the vocabulary of `Spectrum`."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.text.numbers import looks_numeric

_X_UNITS = {
    "raman shift cm-1": r"raman ?shifts?.*",
    "nm": r"nm|nanomet(er|re)s?",
    "cm-1": r"cm ?\^?[({]?-1[)}]?|1 ?/ ?cm|wave ?numbers?|wellenzahl(en)?|nombre d'onde",
    "um": r"[uμ]m|micromet(er|re)s?|microns?",
    "min": r"min(utes?|s)?",
    "s": r"s|sec(onds?|s)?",
    "index": r"index|pixels?|points?|channels?",
}
_AXIS_WORDS = (
    r"x|wl|wn|wave|wave ?lengths?|lambda|λ|wellenl(ä|ae)nge|longueur d'onde|longitud de onda|波长|波長"
)
_Y_KINDS = {
    "absorbance": r"a|au|abs|absorbances?|absorbanz|absorbancia|extinktion|od|optical density"
    r"|吸光度|吸收值|log ?(10)? ?1 ?/ ?[rt]|-log ?(10)? ?[rt]",
    "mAU": r"mau|mabs",
    "transmittance": r"t|trans|transmittance|transmission|transmitancia|透[過过射]率",
    "reflectance": r"r|refl|reflectance|reflection|reflexion|reflectancia|反射率",
    "kubelka_munk": r"k-?m|kubelka[- ]?munk|f r",
    "counts": r"counts?|scope",
    "single_beam": r"single[- ]?(beam|channel)|energy|egy",
    "interferogram": r"interferogram",
}
_NO_UNIT = re.compile(r"|arb(itrary)?( units?| intensity)?|a u|intensity|unknown|none|y")
_SAMPLE_WORDS = re.compile(
    r"(sample|spectrum|probe|proben|échantillon|muestra)s? ?(id|name|no|nr|number|code|#)?|id|name|label"
)
FILE_WORDS = re.compile(r"files?|file ?(name|path)|path|datei|fichier", re.IGNORECASE)
_TIME_WORDS = re.compile(r"(retention |elapsed )?time|rt|zeit|temps|tiempo|min(utes)?")
_RETENTION = re.compile(
    r"((r|ret|retention) ?time|retentionszeit|t ?r|r t|temps de rétention|tiempo de retención"
    r"|(time|rt|min)( min)? ?[/\\] ?(wavelengths?|nm|wavelength nm))([ /]+(in )?(min\w*|s|sec\w*))?"
)
_MOMENT_WORDS = re.compile(
    r"measured at|acquired( at)?|time ?stamp|time|date|date ?/? ?time|horodatage|zeitstempel"
)
_AXIS_CELL = re.compile(
    r"(?P<prefix>(?:x|a|abs|w|wl|wn|nm|λ|wavelength|wavenumber)[ _.]?(?=\d{3}))?"
    r"(?P<number>[-+]?\d[\d.,\xa0\u202f]*+(?:e[-+]?\d+)?)[ _]?[(\[]?(?P<unit>[^\])]{0,12})[)\]]?",
    re.IGNORECASE,
)


def fold(label: str) -> str:
    """A label without differences of case, spacing, brackets and full stops."""
    return _fold(label[:200])


@lru_cache(maxsize=4096)
def _fold(label: str) -> str:
    label = unicodedata.normalize("NFKC", label).casefold().replace("\u2212", "-")
    return " ".join(re.sub(r"[._\[\]()]|^#", " ", label).split())


def _lookup(table: dict[str, str], folded: str) -> str | None:
    return next((name for name, pattern in table.items() if re.fullmatch(pattern, folded)), None)


def x_unit(label: str) -> str | None:
    """The unit that a label such as ``Wavelength (nm)`` names, if it is a known one."""
    return _x_unit(fold(label))


@lru_cache(maxsize=1024)
def _x_unit(folded: str) -> str | None:
    unit = re.sub(
        rf"^({_AXIS_WORDS}|wave ?numbers?|wellenzahl|{_TIME_WORDS.pattern})\b[ ,/]*(in )?", "", folded
    )
    return _lookup(_X_UNITS, unit) or _lookup(_X_UNITS, folded)


def y_kind(label: str, values: Array) -> str | None:
    """The kind that a label such as ``Abs.`` or ``%T`` names, if it is a known one."""
    return on_scale(named_kind(label), values)


def on_scale(kind: str | None, values: Array) -> str | None:
    """The kind that is declared, as far as the values bear it out. Detector counts can be headed %T."""
    kind = scaled(kind, values) if kind in ("transmittance", "reflectance") else kind
    if kind and kind.startswith("percent_") and 2 * np.count_nonzero(values > 1000) > values.size:
        return f"{kind.removeprefix('percent_')} of unclear scale"
    return kind


def named_kind(label: str) -> str | None:
    """As `y_kind`, but a ratio without a percent sign stays ``transmittance`` or ``reflectance``."""
    return _named_kind(fold(label))


@lru_cache(maxsize=1024)
def _named_kind(folded: str) -> str | None:
    words = re.sub(r"%|\b(percent|in)\b", " ", folded).split()
    percent = "%" in folded or "percent" in folded
    kind = _lookup(_Y_KINDS, " ".join(words))
    if kind is None and len(words) > 1:  # a name and its unit, such as "Absorbance (mAU)"
        unit = " ".join(words[1:])
        first, second = _lookup(_Y_KINDS, words[0]), _lookup(_Y_KINDS, unit)
        if first and second in (first, "mAU"):
            kind = second
        elif first and (_NO_UNIT.fullmatch(unit) or unit == "units"):
            kind = first
        elif words[0] == "intensity" and second == "counts":
            kind = second
    if percent and not words:
        return "percent"  # of what is not said, so it converts to nothing
    if percent and kind:
        return f"percent_{kind}" if kind in ("transmittance", "reflectance") else folded
    return kind


def scaled(ratio: str, values: Array) -> str:
    """Tell percent from fraction by the values, for the formats that call both by one name.

    Quantiles are used because the ends of an array detector's range hold wild values. In between, the kind
    is one that converts to nothing.
    """
    finite = np.sort(values[np.isfinite(values)], axis=None)
    if not finite.size or finite[int(0.9 * finite.size)] <= 1.3:
        return ratio
    if finite[int(0.75 * finite.size)] > 3:
        return f"percent_{ratio}"
    return f"{ratio} of unclear scale"


def declared_x_unit(label: str) -> str | None:
    """For a field that can only hold a unit: an unknown one stays as the file spells it."""
    unsaid = _NO_UNIT.fullmatch(fold(label)) or re.fullmatch(_AXIS_WORDS, fold(label))
    return x_unit(label) or (None if unsaid else label.strip().lower())


def declared_y_kind(label: str, values: Array) -> str | None:
    """For a field that can only hold a kind: an unknown one stays as the file spells it."""
    return None if _NO_UNIT.fullmatch(fold(label)) else y_kind(label, values) or label.strip().lower()


def names_axis(label: str) -> bool:
    """Whether a column with this label holds wavelengths or the like."""
    known = x_unit(label) not in (None, "min", "s")
    return known or re.match(rf"({_AXIS_WORDS})$|wave ?(length|number)s?\b", fold(label)) is not None


def names_sample(label: str) -> bool:
    return _SAMPLE_WORDS.fullmatch(fold(label)) is not None


def names_file(label: str) -> bool:
    return FILE_WORDS.fullmatch(fold(label)) is not None


def names_time(label: str) -> bool:
    """Whether a column with this label holds the time within a run."""
    return (
        re.fullmatch(rf"({_TIME_WORDS.pattern})([ /]+(in )?(min\w*|s|sec\w*|ms|h))?", fold(label)) is not None
    )


def names_retention(label: str) -> bool:
    """Whether it is one of the other ways in which chromatography software heads the times of scans."""
    return _RETENTION.fullmatch(fold(label)) is not None


def names_moment(label: str) -> bool:
    """Whether a column with this label may hold the date and time of a measurement."""
    return _MOMENT_WORDS.fullmatch(fold(label)) is not None


def axis_cell(cell: str) -> tuple[str, str | None] | None:
    """The number and the unit in a header such as ``1100``, ``1100 nm`` or ``X1100``; None for other text."""
    if looks_numeric(cell):
        return cell, None
    match = _AXIS_CELL.fullmatch(cell)
    if match is None:
        return None
    unit = x_unit(match["unit"] or match["prefix"] or "")
    return (match["number"], unit) if not match["unit"] or unit in ("nm", "cm-1", "um") else None


def clean_name(name: str) -> str:
    """One spelling for a name: accents composed, and no control characters or undecodable bytes."""
    if name.isascii() and name.isprintable():
        return name.strip()
    name = re.sub(r"\x1b\[[\d;]*m|\u200b", "", name.encode("utf-8", "replace").decode())
    return re.sub(r"[\x00-\x1f\x7f-\x9f\xa0]+", " ", unicodedata.normalize("NFC", name)).strip()


def titles_of(wanted: str, titles: list[str]) -> list[str]:
    """A property's columns: by its exact name, else whatever the case, else without a unit in brackets."""
    folded = fold(wanted)
    return (
        [title for title in titles if title == wanted]
        or [title for title in titles if fold(title) == folded]
        or [title for title in titles if fold(re.split(r"[(\[%\uff08\uff3b\uff05]", title)[0]) == folded]
    )
