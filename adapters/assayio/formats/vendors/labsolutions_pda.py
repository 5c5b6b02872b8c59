"""Shimadzu LabSolutions text with a ``[PDA 3D]`` section: one LC run. Its values have no declared unit."""

import re

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError, cut_short, damaged
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import check_count, read_block
from assayio.formats.generic.export import HEAD_CHARACTERS, Settings, split_at
from assayio.formats.generic.run import from_scans, wavelengths
from assayio.formats.text.cells import Cells

_SECTION = re.compile(r'^"?\[PDA 3D\]', re.MULTILINE)
_NEXT_SECTION = re.compile(r'\n"?\[')
_TIMES = re.compile(r'^"?R\.Time \(min\).*\n', re.MULTILINE)
_STEPS_PER_NM = 100


def recognises(file: File) -> bool:
    return "[PDA 3D]" in file.whole_text and _SECTION.search(file.whole_text) is not None


def read(file: File) -> Decoded:
    before, *sections = _SECTION.split(file.text)
    if len(sections) > 1:
        raise FormatError("it holds several [PDA 3D] sections; export one run a file")
    section, *later = _NEXT_SECTION.split("".join(sections), maxsplit=1)
    times = _TIMES.search(section)
    if times is None:
        raise cut_short("its [PDA 3D] section has no values")
    settings, cells = split_at(section, times.end(), before.count("\n") + 1)
    x = _axis(settings, cells)
    block = read_block(file, cells.rows[1:], cells.mark, 1 + x.size)
    whole = check_count(file, len(block), settings.get("# of Time Axis Points"), "scans")
    about = Settings(before[:HEAD_CHARACTERS], cells)
    sample, at = file.sample(about.get("Sample Name", "Sample ID")), parse_moment(about.get("Acquired"))
    run = from_scans(Spectrum(x, block[:, 1:], sample, "nm", None, block[:, 0], at))
    return Decoded("labsolutions_pda", (run,), held_back=file.held_back and not later, proves_complete=whole)


def _axis(settings: Settings, cells: Cells) -> Array:
    """In nm, checked against the count and the range that the section states."""
    x = wavelengths(cells.rows[0], 1, cells.mark)
    if settings.get("# of Wavelength Axis Points") not in ("", str(x.size)):
        raise damaged(f"it has {x.size} wavelengths, and states another number")
    try:
        first, last = (cells.number(settings.get(f"{end} Wavelength(nm)")) for end in ("Start", "End"))
    except ValueError:
        return x / _STEPS_PER_NM
    for nm in (x / _STEPS_PER_NM, x):
        # The diodes lie near the ends that were asked for, not on them.
        if np.allclose(nm[[0, -1]], [first, last], rtol=0.05):
            return nm
    raise damaged(f"its wavelengths don't fit the stated range of {first:g} to {last:g} nm")
