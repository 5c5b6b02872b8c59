"""Which of some ids or file names a spectrum goes by. Where two answers are possible, there is none."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from assayio.formats import clean_name

_REPLICATE = re.compile(r"(.+?)(?:[_.#-](?:0?\d|[a-e])|[_. -]?(?:rep|scan)[_ -]?\d\d?|[_. -]r\d| ?\(\d\d?\))")


class Origin(NamedTuple):
    """What a spectrum may be known by."""

    sample: str
    file: Path | None = None
    """None where the file holds other samples too."""

    def __str__(self) -> str:
        if self.file is None:
            return self.sample
        return self.file.name if self.is_unnamed else f"{self.file.name} (sample {self.sample})"

    @property
    def is_unnamed(self) -> bool:
        """Whether the id is only the file's name."""
        return self.file is not None and self.sample == clean_name(self.file.stem)

    @property
    def file_names(self) -> list[str]:
        """The file's name with each number of its folders, with its ending and without."""
        if self.file is None:
            return []
        paths = (self.file.absolute(), self.file.absolute().with_suffix(""))
        return [clean_name("/".join(path.parts[at:])) for path in paths for at in range(1, len(path.parts))]


@dataclass
class Partners:
    """By each spectrum's position: the name that it goes by, or why that is in doubt."""

    names: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    replicates: list[int] = field(default_factory=list)
    """Those that go by their name less a replicate's number."""


def find_partners(origins: Sequence[Origin], names: Iterable[str], by_file: bool = False) -> Partners:
    """By the sample id or the file's name: as spelt, else as a spreadsheet respells it, else as a replicate.

    ``by_file`` says that the names are those of files.
    """
    known = {name: name.replace("\\", "/").removeprefix("./") for name in names if name}
    calls = [
        (origin.file_names if by_file and origin.file else [origin.sample, *origin.file_names])
        for origin in origins
    ]
    found = Partners()
    _match(found, calls, known, str)
    # What one spectrum has by its exact name, another doesn't get by a likeness.
    _match(found, calls, _without(known, found.names.values()), _respelt)
    # A sheet made on another PC has other folders.
    bare = {name: PureWindowsPath(name).name for name in _without(known, found.names.values())}
    if by_file:
        _match(found, calls, bare, _respelt)
    else:
        sure = set(found.names)
        # Where the names themselves end in such numbers, they tell samples apart.
        numbered = {_replicated(spelt) for spelt in known.values()}
        plain = {name: spelt for name, spelt in known.items() if _respelt(spelt) not in numbered}
        stems = [[each.sample, *([each.file.stem] if each.file else [])] for each in origins]
        _match(found, [list(map(_replicated, each)) for each in stems], plain, _respelt)
        found.replicates = sorted(set(found.names) - sure)
    _doubt_namesakes(found, origins, by_file)
    found.replicates = [row for row in found.replicates if row in found.names]
    return found


def near_miss(name: str, others: Sequence[str]) -> str | None:
    """The one of ``others`` that a slip of the keys would have made of this name.

    One with another number is most likely another sample, whose values the user must not be led to take.
    """
    own, numbers = _squeezed(name), _numbers(name)
    squeezed = {
        spelt: other
        for other in others
        if (spelt := _squeezed(other)) == own or _numbers(other) in (numbers, numbers[:-1] or numbers)
    }
    near = difflib.get_close_matches(own, squeezed, 1, 0.7)
    return squeezed[near[0]] if near else None


def _match(found: Partners, calls: list[list[str]], known: dict[str, str], key: Callable[[str], str]) -> None:
    by_key = defaultdict(list)
    for name, spelt in known.items():
        by_key[key(spelt)].append(name)
    for row, own in enumerate(calls):
        if row not in found.names and row not in found.doubts:
            hits = list(dict.fromkeys(name for call in own if call for name in by_key.get(key(call), ())))
            if len(hits) > 1:
                found.doubts[row] = f"it may be {' or '.join(map(repr, hits))}"
            elif hits:
                found.names[row] = hits[0]


def _doubt_namesakes(found: Partners, origins: Sequence[Origin], by_file: bool) -> None:
    """Instruments count their files from 1 in each folder, so one name in two is no proof of one sample."""
    namesakes = defaultdict(list)
    for row, name in found.names.items():
        origin = origins[row]
        if origin.file and (by_file or origin.is_unnamed or _respelt(origin.sample) != _respelt(name)):
            namesakes[name, origin.file.name.casefold()].append((row, origin.file.absolute().parent))
    for files in namesakes.values():
        if len(folders := {folder for _, folder in files}) > 1:
            for row, _ in files:
                del found.names[row]
                found.doubts[row] = f"{len(folders)} folders have a file of this name; name its folder too"


def _without(known: dict[str, str], taken: Iterable[str]) -> dict[str, str]:
    gone = set(taken)
    return {name: spelt for name, spelt in known.items() if name not in gone}


def _respelt(name: str) -> str:
    """Letter case means nothing to Windows, and a spreadsheet makes the number 7 or 7.0 of the id 007.

    A file's name often has ``_`` or ``-`` for the space after a word. Between numbers they may differ.
    """
    number = re.fullmatch(r"0*(\d+?)(?:\.0)?", name)
    return number[1] if number else re.sub(r"(?<=[^\W\d_])[_-]", " ", " ".join(name.casefold().split()))


def _replicated(name: str) -> str:
    """The name of which this is a replicate's, as ``S7`` of ``S7_2``; empty if it is none."""
    found = _REPLICATE.fullmatch(name.casefold())
    return _respelt(found[1]) if found else ""


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name.casefold().replace("o", "0"))


def _numbers(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]
