"""The spectra of many files as one set, with the reference values in them or in a lab's sheet."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Array, SampleSet, Spectrum
from assayio.datasets.columns import no_such_column, same_unit, title_of, unit_in
from assayio.datasets.files import all_spectra, read_decoded
from assayio.datasets.folders import read_all, some
from assayio.datasets.joining import join, named_as
from assayio.datasets.partners import Origin
from assayio.formats import Decoded, FormatError

Files = Sequence[tuple[Path, Decoded]]


@dataclass(frozen=True)
class Dataset:
    """Spectra with what their files say of them.

    Attributes:
        units: Of each property whose heading gives one.
        notices: What was left out, and what found no partner.
    """

    samples: SampleSet
    units: Mapping[str, str]
    files: tuple[Path, ...]
    notices: tuple[str, ...]


def read_samples(
    *paths: str | PathLike[str], properties: Sequence[str] | None = None, column: str | None = None
) -> SampleSet:
    """The spectra of tables, lists or spectrum files, with their reference values.

    ``properties`` picks columns, whatever their letter case; by default every numeric column is taken. A
    property is unknown (NaN) for an empty cell, and for a file that lacks its column. ``column`` is as in
    `read_spectra`.

    Raises:
        FormatError: If a measurement can't be read, or a wanted property is in no file or holds text.
    """
    files = [(Path(path), read_decoded(path, column)) for path in paths]
    properties = [properties] if isinstance(properties, str) else properties
    references, _ = _references(files, properties)
    _require(properties or (), references, files)
    return SampleSet(_spectra(files), references)


def read_samples_for(
    properties: Sequence[str], *paths: str | PathLike[str], column: str | None = None
) -> SampleSet:
    """As `read_samples` with a calibration's properties, but one that no file has is left out."""
    files = [(Path(path), read_decoded(path, column)) for path in paths]
    return SampleSet(_spectra(files), _references(files, properties)[0])


def read_dataset(
    arguments: Iterable[Path],
    properties: Sequence[str] | None = None,
    *,
    required: bool = False,
    sheet: Path | None = None,
    column: str | None = None,
    group: str | None = None,
    known: Collection[str] = (),
) -> Dataset:
    """The spectra of files, folders and names with wildcards.

    Args:
        properties: By default every numeric column of the files.
        required: Refuse unless each of the properties has a column.
        sheet: The lab's values. They replace those that a table has for the same sample.
        group: The column that gives each spectrum's day or batch.
        known: The ids that the samples are expected to have, for files that are named after them.
    """
    notices: list[str] = []
    files = []
    for path, content, named in read_all(arguments, notices, column, [sheet] if sheet else []):
        if not isinstance(content, AssayError):
            files.append((path, content))
        elif named:
            raise content
        else:
            notices.append(f"left out {content}")
    if not files:
        raise FormatError(f"{sheet}: it is the sheet of reference values; give the spectra too")
    spectra, origins = _spectra(files), _origins(files)
    samples, titles = [each.sample for each in spectra], list[str]()
    references, units = _references(files, properties)
    properties = list(references) if properties is None else properties
    groups = None if group is None else _groups(files, group)
    if sheet is not None:
        joined = join(sheet, origins, properties, group, notices)
        samples, titles, groups = joined.samples, joined.titles, joined.groups or groups
        if not (required or joined.references) and properties:
            raise no_such_column(properties[0], str(sheet), titles)
        for name, values in joined.references.items():
            _add_unit(units, name, joined.units[name], sheet)
            own = references.get(name, values)
            if changed := int(np.sum(np.abs(own - values) > 0)):
                notices.append(f"{sheet}: its {name} replaces another value for {changed} spectra")
            references[name] = np.where(np.isnan(values), own, values)
    if known:
        samples = named_as(known, origins, samples, notices)
    _require(properties if required else (), references, files, sheet, titles)
    if group is not None:
        _require([group], [group] if groups else [], files, sheet, titles)
        _check_groups(group, groups or [], samples, references)
    spectra = tuple(replace(each, sample=sample) for each, sample in zip(spectra, samples, strict=True))
    ordered = {name: references[name] for name in properties if name in references}
    return Dataset(
        SampleSet(spectra, ordered, groups=tuple(groups) if groups else None),
        units,
        tuple(path for path, _ in files),
        tuple(notices),
    )


def _spectra(files: Files) -> tuple[Spectrum, ...]:
    return tuple(spectrum for _, decoded in files for spectrum in all_spectra(decoded))


def _origins(files: Files) -> list[Origin]:
    origins = []
    for path, decoded in files:
        alone = decoded.format != "list" and len({entry.sample for entry in decoded.entries}) == 1
        origins += [Origin(entry.sample, path if alone else None) for entry in decoded.entries]
    return origins


def _references(files: Files, properties: Sequence[str] | None) -> tuple[dict[str, Array], dict[str, str]]:
    """The values and the unit of each property that any file has; of all numeric columns for None."""
    every = dict.fromkeys(name for _, decoded in files for name in decoded.references)
    references, units = {}, dict[str, str]()
    for name in every if properties is None else properties:
        titles = [name if properties is None else _title(name, *file) for file in files]
        if any(titles):
            columns = []
            for title, (path, decoded) in zip(titles, files, strict=True):
                _add_unit(units, name, unit_in(title or ""), path)
                columns.append(decoded.references.get(title or "", np.full(len(decoded.entries), np.nan)))
            references[name] = np.concatenate(columns)
    return references, units


def _title(wanted: str, path: Path, decoded: Decoded) -> str | None:
    title = title_of(wanted, [*decoded.references, *decoded.text_columns], str(path))
    if title and title in decoded.text_columns:
        raise FormatError(f"{path}: column {title!r}: {decoded.text_columns[title]}")
    return title


def _add_unit(units: dict[str, str], name: str, unit: str, path: Path) -> None:
    if unit and not same_unit(units.setdefault(name, unit), unit):
        raise FormatError(
            f"{path}: {name} is in {unit} here, but in {units[name]} before; give all in one unit"
        )


def _groups(files: Files, group: str) -> list[str] | None:
    columns = [decoded.texts.get(title_of(group, decoded.texts, str(path)) or "") for path, decoded in files]
    if not any(columns):
        return None
    return [
        cell
        for cells, file in zip(columns, files, strict=True)
        for cell in cells or [""] * len(file[1].entries)
    ]


def _check_groups(group: str, groups: list[str], samples: list[str], references: Mapping[str, Array]) -> None:
    used = np.flatnonzero(np.isfinite(list(references.values())).any(axis=0))
    if lacking := [samples[row] for row in used if not groups[row]]:
        raise FormatError(f"the column {group!r} is empty for {some(lacking, 5)}; fill it in")


def _require(
    wanted: Iterable[str],
    found: Collection[str],
    files: Files,
    sheet: Path | None = None,
    titles: Sequence[str] = (),
) -> None:
    for name in wanted:
        if name not in found:
            own = dict.fromkeys(title for _, decoded in files for title in decoded.texts)
            where = str(sheet) if sheet else some((str(path) for path, _ in files), 3)
            raise no_such_column(name, where, [*titles, *own])
