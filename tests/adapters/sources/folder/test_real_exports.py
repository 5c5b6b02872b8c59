"""Real vendor files, caught while they are being written."""

import random

import numpy as np

from assayio.sources.folder.events import Sign
from assayio.sources.folder.moves import Moves
from assayio.sources.folder.reading import Interpreter
from assayio.sources.folder.settling import Trust
from assayio.sources.folder.waiting import Arrival, WaitingFile
from tests.adapters.sources.folder.support import Channel, History


def readings_of(data, name, trust, usable=None):
    file = WaitingFile(name.encode(), len(data), 0, 0, Sign.CLOSED, 0.0, 0.0, 0, False, Arrival(None, 0.0))
    interpreter = Interpreter(Moves(None, History(Channel(None, False))), usable)
    return interpreter.interpret(file, lambda start, count: data[start : start + count], trust).readings


def test_no_beginning_of_a_file_gives_a_reading_that_the_whole_does_not(shared):
    chance, tried, strays = random.Random(0), 0, []
    for path in sorted(path for path in (shared / "formats").glob("*/**/*") if path.is_file()):
        if len(data := path.read_bytes()) > 300_000:
            continue
        whole = readings_of(data, path.name, Trust.FINAL)
        spectra = [reading.spectrum for reading in whole if reading.spectrum]
        if not spectra:
            continue
        tried += 1

        def covers(spectrum, spectra=spectra):
            return any(
                np.array_equal(spectrum.x, each.x) and spectrum.y.shape == each.y.shape for each in spectra
            )

        cuts = [chance.randrange(1, len(data)) for _ in range(2)]
        for cut in [*cuts, data.find(b"\n", cuts[0]) + 1, len(data) - 4]:
            taken = readings_of(data[:cut], path.name, Trust.IF_WHOLE, covers)
            if {reading.identity for reading in taken} - {reading.identity for reading in whole}:
                strays.append((path.name, cut))
    assert tried > 20
    assert not strays
