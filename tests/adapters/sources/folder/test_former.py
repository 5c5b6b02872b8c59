"""Files that version 0.1 recorded, and that are decoded differently today."""

import pytest

from assaycal import Spectrum
from assayio.sources.folder import identity
from assayio.sources.folder.events import Sign
from assayio.sources.folder.moves import Moves
from assayio.sources.folder.reading import Interpreter
from assayio.sources.folder.settling import Trust
from assayio.sources.folder.waiting import Arrival, WaitingFile
from tests.adapters.formats.examples import EXAMPLES, GENESYS, X, Y, lines, row
from tests.adapters.sources.folder.support import Channel, History

PATH = b"export.csv"
RAW_AND_NET = "nm,Raw,Net\n" + lines("{x},{twice},{y}\n")


class Upgraded(History):
    def __init__(self, *identities):
        super().__init__(Channel(None, False))
        self.identities = set(identities)

    def has_untraced(self):
        return True

    def untraced_like(self, trace, first):
        return []

    def recorded(self, identities):
        return self.identities & set(identities)

    def take(self, content, column=None):
        """Read a file after a restart, and give the readings that are new."""
        data = content if isinstance(content, bytes) else content.encode()
        file = WaitingFile(PATH, len(data), 0, 0, Sign.CLOSED, 0.0, 0.0, 0, False, Arrival(None, 0.0))
        interpreter = Interpreter(Moves(None, self), None, column)
        outcome = interpreter.interpret(file, lambda start, count: data[start : start + count], Trust.FINAL)
        new = [reading for reading in outcome.readings if reading.identity not in self.identities]
        self.identities.update(reading.identity for reading in new)
        self.channel.traces.setdefault(outcome.stamp.trace.fingerprint, {})[PATH] = outcome.stamp.trace
        return new


def having_recorded(*rows):
    return Upgraded(*(identity.of_entry(Spectrum(X, y), at, PATH, PATH) for at, y in enumerate(rows)))


@pytest.mark.parametrize(
    ("text", "column", "then"),
    [
        (RAW_AND_NET, None, [2 * Y, Y]),
        (RAW_AND_NET, "net", [2 * Y, Y]),
        (GENESYS.replace("ABS , %T", "%T , ABS") + lines("{x},{twice},{y}\n"), None, [2 * Y, Y]),
        (f"R.Time (min),{row(X)}\n0.5,{row(Y)}\n1.5,{row(2 * Y)}\n", None, [Y, 2 * Y]),
        ("398,NaN\n" + lines("{x},{y}\n"), None, [Y]),
    ],
    ids=["refused today", "a column chosen", "a helper column", "a run", "one more point"],
)
def test_what_was_recorded_is_not_recorded_again(text, column, then):
    assert len(having_recorded().take(text, column)) == 1
    history = having_recorded(*then)
    assert history.take(text, column) == history.take(text, column) == []


def test_a_new_file_of_the_same_name_is_recorded_though_one_column_is_as_before():
    (reading,) = having_recorded(2 * Y, 3 * Y).take(RAW_AND_NET, "net")
    assert reading.spectrum.y.tolist() == Y.tolist()


def test_what_was_refused_is_not_recorded_again():
    data = EXAMPLES["foss"].data
    assert Upgraded().take(data)
    history = Upgraded(identity.of_unreadable(PATH, data))
    assert history.take(data) == history.take(data) == []


def test_a_file_refused_since_the_upgrade_is_taken_once_a_column_is_chosen():
    history = Upgraded()
    assert "'Raw', 'Net'" in history.take(RAW_AND_NET)[0].error
    assert history.take(RAW_AND_NET, "net")[0].spectrum.y.tolist() == Y.tolist()
