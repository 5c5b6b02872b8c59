from contextlib import closing, contextmanager

from pydantic import TypeAdapter

from assayio.inputs import InputSettings, build_input
from tests.support import wait_for


class Watched:
    def __init__(self, table):
        self.input = build_input("grade", TypeAdapter(InputSettings).validate_python(table))
        self.changes = []

    def now(self):
        """The last change, as a measurement would find it."""
        self.input.refresh()
        self.changes += self.input.changes()
        return self.changes[-1]

    def wait(self, value):
        wait_for(lambda: self.now().value == value, f"the value {value}")

    def wait_for_problem(self, words):
        wait_for(lambda: self.changes.extend(self.input.changes()) or self.changes, "a first change")
        try:
            wait_for(lambda: words in (self.now().problem or ""), f"a problem that says {words!r}")
        except AssertionError as error:
            raise AssertionError(self.changes[-1]) from error
        assert self.changes[-1].value is None


@contextmanager
def watching(**table):
    watched = Watched(table)
    with closing(watched.input):
        watched.input.start()
        yield watched
