"""The files that a command's arguments stand for: each is a file, a folder, or a name with wildcards."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from assaycal.errors import AssayError
from assayio.datasets.files import read_decoded
from assayio.formats import Decoded, FormatError
from assayio.litter import is_litter


class Found(NamedTuple):
    """A file with what it holds, or with the reason why it can't be read."""

    path: Path
    content: Decoded | AssayError
    named: bool = True
    """It was asked for, and does not merely lie in a folder."""


def read_all(
    arguments: Iterable[Path], notices: list[str], column: str | None = None, skip: Collection[Path] = ()
) -> Iterator[Found]:
    """Each file in turn. What a folder holds beside spectra is told in ``notices``.

    ``skip`` has files that serve another end, such as the lab's sheet, which a wildcard may catch too.
    """
    skipped = {os.path.realpath(path) for path in skip}
    for argument in arguments:
        try:
            for path in matches(argument):
                if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises for names that no file can have
                    yield from _read_folder(path, notices, column, skipped)
                elif os.path.realpath(path) not in skipped:
                    yield Found(path, _content(path, column))
        except FormatError as error:
            yield Found(argument, error)


def matches(argument: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program. Brackets are common in names, so they are none."""
    if not re.search(r"[*?]", str(argument).removeprefix("\\\\?\\")) or os.path.lexists(argument):
        return [argument]
    pattern = str(argument).replace("[", "[[]")
    found = [Path(name) for name in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    if "**" in argument.parts:
        found = [path for path in found if not path.is_dir()]  # their files are found too
    if not (found := [path for path in found if not is_litter(path.name)]):
        raise FormatError(f"{argument}: no file has such a name; check the folder and the ending")
    return sorted(found, key=_as_people_count)


def _read_folder(folder: Path, notices: list[str], column: str | None, skipped: set[str]) -> list[Found]:
    try:
        inside = sorted((path for path in folder.iterdir() if not is_litter(path.name)), key=_as_people_count)
    except OSError as error:
        raise FormatError(f"{folder}: it can't be read ({error.strerror}); check its permissions") from error
    files = [path for path in inside if path.is_file() and os.path.realpath(path) not in skipped]
    found = [Found(path, _content(path, column), named=False) for path in files]
    # A list would give the spectra beside it a second time.
    formats = {path: content.format for path, content, _ in found if isinstance(content, Decoded)}
    read = [path for path, format in formats.items() if format != "list"]
    subfolders = [path.name for path in inside if path.is_dir()]
    below = f"to read its subfolders too, give '{folder / '**' / '*'}' with the files' ending"
    if not read:
        causes = [str(each.content) for each in found if isinstance(each.content, AssayError)]
        remedy = below if subfolders else causes[0] if causes else "check the path"
        raise FormatError(f"{folder}: this folder holds no spectra; {remedy}")
    if subfolders:
        # They often hold earlier measurements under the same names, which would pass for replicates.
        notices.append(f"{folder}: left out the subfolders {some(subfolders)}; {below}")
    endings = set(map(_ending, read))
    others = [path for path in files if _ending(path) not in endings or formats.get(path) == "list"]
    if others:
        notices.append(f"{folder}: left out, as they hold no spectrum: {some(path.name for path in others)}")
    return [each for each in found if each.path not in others]


def _content(path: Path, column: str | None) -> Decoded | AssayError:
    try:
        return read_decoded(path, column)
    except AssayError as error:
        return error


def _ending(path: Path) -> str:
    """OPUS numbers its files' endings."""
    return re.sub(r"\d+", "0", path.suffix.lower())


def _as_people_count(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path).lower())]


def some(names: Iterable[str], most: int = 20) -> str:
    listed = list(dict.fromkeys(names))
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if listed[most:] else "")
