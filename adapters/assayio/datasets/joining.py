"""Giving spectra the ids and the values of a lab's sheet, and telling what found no partner."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.datasets.folders import some
from assayio.datasets.partners import Origin, Partners, find_partners, near_miss
from assayio.datasets.sheet import Key, Sheet
from assayio.formats import FormatError, clean_name

_MOST_LISTED = 50


@dataclass(frozen=True)
class Joined:
    """What the sheet says of each spectrum. A column that it lacks is absent."""

    samples: list[str]
    references: dict[str, Array]
    units: dict[str, str]
    groups: list[str] | None
    titles: list[str]


def join(
    path: Path, origins: Sequence[Origin], properties: Sequence[str], group: str | None, notices: list[str]
) -> Joined:
    sheet = Sheet.read(path, [*properties, *filter(None, [group])])
    columns = {name: at for name in properties if (at := sheet.column(name)) is not None}
    key = sheet.key(origins, list(columns.values()))
    lonely = _without_partner(key, origins)
    if not key.partners.names:
        raise FormatError(
            f"{path}: no row fits a spectrum; its column {sheet.titles[key.column]!r} must hold the sample "
            "ids or the files' names.\n" + "\n".join(lonely)
        )
    notices += [f"{path}: {line}" for line in (*lonely, *_on_replicates(key.partners, origins))]
    names = [key.partners.names.get(row, "") for row in range(len(origins))]
    references = {}
    for name, column in columns.items():
        values = sheet.values(key, column, notices)
        references[name] = np.array([values.get(each, np.nan) for each in names])
    groups = None
    if group is not None and (at := sheet.column(group)) is not None:
        groups = [clean_name(key.rows[name][0].cell(at)) if name else "" for name in names]
    ids = sheet.sample_ids(key)
    own = _told_apart(origins, names, references.values())
    samples = [ids.get(name) or own[row] for row, name in enumerate(names)]
    units = {name: sheet.units[column] for name, column in columns.items()}
    return Joined(samples, references, units, groups, list(filter(None, sheet.titles)))


def named_as(
    known: Iterable[str], origins: Sequence[Origin], samples: Sequence[str], notices: list[str]
) -> list[str]:
    """The ids, with each that is not a ``known`` one replaced by that which its spectrum goes by."""
    ids = set(known)
    rows = [row for row, sample in enumerate(samples) if sample not in ids and origins[row].file]
    partners = find_partners([origins[row] for row in rows], ids)
    found = {rows[at]: name for at, name in partners.names.items()}
    notices += [f"{origins[rows[at]]} is not paired: {doubt}" for at, doubt in partners.doubts.items()]
    if found:
        notices.append(
            f"paired by their names: {some((f'{origins[row]} as {found[row]}' for row in found), 4)}"
        )
    return [found.get(row, sample) for row, sample in enumerate(samples)]


def _told_apart(origins: Sequence[Origin], names: Sequence[str], references: Iterable[Array]) -> list[str]:
    """Each spectrum's id; but its file's stem, or its name in the sheet, where the id has several values."""
    columns, values = list(references), defaultdict(set)
    choices = [(each.sample, each.file.stem if each.file else each.sample) for each in origins]
    for row, own in enumerate(choices):
        for choice in own:
            values[choice].add(str([column[row] for column in columns]))
    return [
        next((choice for choice in own if len(values[choice]) == 1), name or own[1])
        for own, name in zip(choices, names, strict=True)
    ]


def _on_replicates(partners: Partners, origins: Sequence[Origin]) -> list[str]:
    taken = [f"{origins[row]} of {partners.names[row]}" for row in partners.replicates]
    return [f"taken as replicates by their names: {some(taken, 4)}"] if taken else []


def _without_partner(key: Key, origins: Sequence[Origin]) -> list[str]:
    found = key.partners
    used = set(found.names.values())
    rows = [name for name in key.rows if name not in used]
    settled = found.names | found.doubts
    spectra = list(dict.fromkeys(each for row, each in enumerate(origins) if row not in settled))
    lines = list(dict.fromkeys(f"left out {origins[row]}: {doubt}" for row, doubt in found.doubts.items()))
    if spectra:
        told = [_with_near_miss(each, key, rows) for each in spectra[:_MOST_LISTED]]
        told += map(str, spectra[_MOST_LISTED:])
        lines.append(f"spectra without a row: {some(told, _MOST_LISTED)}")
    if rows:
        lines.append(f"rows without a spectrum: {some(rows, _MOST_LISTED)}")
    return lines


def _with_near_miss(origin: Origin, key: Key, free: Sequence[str]) -> str:
    names = [origin.sample, *([origin.file.stem, origin.file.name] if origin.file else [])]
    near = next(filter(None, (near_miss(name, free) for name in names[:: -1 if key.of_files else 1])), None)
    return f"{origin} (is it {near!r} in line {key.rows[near][0].line}?)" if near else str(origin)
