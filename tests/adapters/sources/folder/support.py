"""Files as instruments write them, and a stand-in for the channel that records them."""

import time

import numpy as np

from assayio.sources.folder import FolderSettings, FolderSource

X = np.arange(400, 440)
HEADER = "sample," + ",".join(map(str, X)) + "\n"
SETTLE = 0.1


def values(number):
    """Every text of a spectrum has the same length, and its first value is its number."""
    return [f"{number + point / 1000:012.6f}" for point in range(len(X))]


def columns(number):
    return "".join(f"{x},{y}\n" for x, y in zip(X, values(number), strict=True))


def row(number):
    return f"s{number:04}," + ",".join(values(number)) + "\n"


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def covers(spectrum):
    """The calibration uses the first 30 points."""
    return spectrum.x[-1] >= X[29]


class History:
    def __init__(self, channel):
        self.channel = channel

    def stamps(self):
        return list(self.channel.stamps.values())

    def traces_like(self, trace, older):
        return list(self.channel.traces.get(trace.fingerprint, {}).values())

    def newest_trace(self):
        return next((stamp.trace for stamp in reversed(self.stamps())), None)

    def has_untraced(self):
        return False


class Channel:
    """Keeps identities and stamps through restarts, as the store does."""

    def __init__(self, folder, events):
        self.folder, self.events = folder, events
        self.recorded, self.stamps, self.traces, self.delivered = {}, {}, {}, 0
        self.source = None

    def start(self, **settings):
        self.stop()
        usual = {"settle": f"{SETTLE}s", "rescan": "20ms", "events": self.events}
        settings = FolderSettings(type="folder", path=self.folder, **usual | settings)
        self.source = FolderSource(settings, History(self), covers)
        self.source.start()
        return self

    def watch(self, **settings):
        """Start, and take all that waits."""
        self.start(**settings).until(self.source.drained)
        return self

    def stop(self):
        if self.source is not None:
            assert self.source.alive()
            self.source.close()
            self.source = None

    def step(self):
        deliveries = self.source.poll(0.005)
        for delivery in deliveries:
            self.delivered += len(delivery.readings)
            for reading in delivery.readings:
                self.recorded.setdefault(reading.identity, reading)
            if delivery.stamp:
                self.stamps[delivery.stamp.path] = delivery.stamp
                if trace := delivery.stamp.trace:
                    self.traces.setdefault(trace.fingerprint, {})[trace.path] = trace
        self.source.acknowledge(deliveries)

    def until(self, condition, timeout=30.0):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, f"timed out with {self.numbers[-20:]} and {self.health}"
            self.step()

    def run_for(self, seconds):
        """For a writer's pause, which is itself what is tested."""
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def expect(self, *numbers):
        """Wait for exactly these, in this order. None is a rejection."""
        self.until(lambda: len(self.recorded) >= len(numbers))
        assert self.numbers == list(numbers)

    @property
    def health(self):
        return self.source.health()

    @property
    def readings(self):
        return list(self.recorded.values())

    @property
    def numbers(self):
        return [reading.spectrum and int(reading.spectrum.y[0]) for reading in self.readings]
