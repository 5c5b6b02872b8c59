"""Results in memory, in place of the daemon."""

import threading
import time
from contextlib import contextmanager

from assaycal.errors import AssayError
from assayio.outputs import OutputsSettings, build_output
from assayio.outputs.base import LiveChannel, LiveValue, StoredResult
from tests.support import wait_for

STALE_AFTER = 900.0
SPAN = (0.0, 20.0)
STATES = {"good": "normal", "uncertain": "out_of_specification", "bad": "failure"}


class MemoryResults:
    def __init__(self):
        self.live = {}
        self.results = []
        self.cursors = {}
        self.store_error = None
        self.channels_error = None
        self._revision = 0
        self._changed = threading.Condition()

    def show(self, channel, values, quality="good", *, measured_at=None, flags=(), **fields):
        """Set a channel's live values, from a mapping of property to number."""
        numbers = {
            name: (None, None, None, flags, None)
            if quality == "bad"
            else (value, value - 0.25, value + 0.25, flags, value - 1)
            for name, value in values.items()
        }
        live = LiveChannel(
            name=channel,
            state=STATES[quality],
            reasons=("no spectrum for 20 minutes",) if quality == "bad" else (),
            calibration="0123abcd",
            measured_at=measured_at,
            result_count=sum(result.channel == channel for result in self.results),
            values=tuple(LiveValue(name, "%", quality, *numbers[name], SPAN) for name in values),
            stale_after=STALE_AFTER,
            **fields,
        )
        self._replace({**self.live, channel: live})

    def measure(self, channel, values, quality="good", *, age=0, flags=(), **fields):
        """Record a result and show it. Returns its time, in whole seconds."""
        measured_at = int(time.time()) - age
        self.results.append(StoredResult(len(self.results) + 1, channel, measured_at, quality, values))
        self.show(channel, values, quality, measured_at=measured_at, flags=flags, **fields)
        return measured_at

    def remove(self, channel):
        self._replace({name: live for name, live in self.live.items() if name != channel})

    def _replace(self, live):
        with self._changed:
            self.live = live
            self._revision += 1
            self._changed.notify_all()

    def channels(self):
        if self.channels_error:
            raise self.channels_error
        return list(self.live.values())

    def wait(self, seen, timeout):
        with self._changed:
            self._changed.wait_for(lambda: self._revision != seen, timeout)
            return self._revision

    def results_after(self, result_id, limit):
        if self.store_error:
            raise AssayError(self.store_error)
        return self.results[result_id : result_id + limit]

    def cursor(self, output):
        return self.cursors.setdefault(output, len(self.results))

    def save_cursor(self, output, result_id):
        self.cursors[output] = result_id


def outputs_settings(**tables):
    return OutputsSettings.model_validate(tables)


@contextmanager
def started(name, table, published):
    output = build_output(name, outputs_settings(**{name: table}).enabled()[name], published)
    output.start()
    try:
        yield output
    finally:
        output.close()


def wait_until_up(output):
    try:
        wait_for(lambda: output.problem() is None, "the output to be up")
    except AssertionError as error:
        raise AssertionError(output.problem()) from error


def wait_for_problem(output, words):
    wait_for(lambda: words in (output.problem() or ""), f"a problem that says {words!r}")


@contextmanager
def running(name, table, published):
    with started(name, table, published) as output:
        wait_until_up(output)
        yield output
