"""What each serial protocol makes of a bad connection: a long run over a pseudo-terminal, and flipped bits.

Usage: python -m benchmarks.serial_faults
"""

import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import structlog

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.driver.link import QUIET, BadFrame, InstrumentFault, Link
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.settings import SerialSettings
from assayio.sources.serial.simulation import Simulation
from assayio.sources.serial.source import SerialSource

DAMAGE = ("noise before", "noise inside", "overwritten", "cut")


def spectra(count, points):
    """Different whole counts in each, which every protocol carries exactly."""
    x = 300.0 + 0.5 * np.arange(points)
    rows = np.random.default_rng(points).integers(100, 16000, (count, points))
    return [Spectrum(x, row, f"S{number}", "nm", "counts") for number, row in enumerate(rows)]


def is_same(received, sent):
    return (
        np.array_equal(received.y, sent.y)
        and np.allclose(received.x, sent.x, rtol=0, atol=1e-3)
        and received.x_unit in (None, sent.x_unit)
        and received.y_kind in (None, sent.y_kind)
    )


def damaged(frame, how, generator):
    """Noise is 1 to 16 random bytes, one of which is not text. It and the cuts spare the outer 5%."""
    noise = bytearray(generator.bytes(generator.integers(1, 17)))
    noise[generator.integers(len(noise))] = generator.choice([0x00, 0x80, 0xF8, 0xFE, 0xFF])
    place = int(generator.uniform(0.05, 0.95) * len(frame))
    return {
        "noise before": noise + frame,
        "noise inside": frame[:place] + noise + frame[place:],
        "overwritten": frame[:place] + noise + frame[place + len(noise) :],
        "cut": frame[:place],
    }[how]


class FaultyLink(Simulation):
    """Sends each spectrum of a plan once, with the fault that stands beside it."""

    def __init__(self, protocol, plan, link, command):
        self.plan, self.done = list(plan), threading.Event()
        self.generator = np.random.default_rng(len(self.plan))
        super().__init__(protocol, plan[0][0].x, self._next, interval=0, command=command, pty=link)

    def _next(self):
        return self.plan[0][0] if self.plan else None

    def _send_measurement(self, frame):
        if not self.plan:
            return super()._send_measurement(frame)
        spectrum, fault = self.plan.pop(0)
        data = damaged(frame(spectrum), fault, self.generator) if fault in DAMAGE else frame(spectrum)
        cuts = sorted(self.generator.integers(1, len(data), 3)) if fault in ("split", "stalled") else []
        for start, stop in zip([0, *cuts], [*cuts, len(data)], strict=True):
            self._send(bytes(data[start:stop]))
            if cuts:
                time.sleep(1.5 * QUIET if fault == "stalled" and stop == cuts[1] else 0.001)
        if not self.plan:
            self.done.set()
        return None


@dataclass
class Outcome:
    faults: Counter
    received: int
    wrong: int
    out_of_order: int
    dropped: int
    intact_lost: int
    after_unplugging: int
    recovery_seconds: float


def soak(protocol, link, *, frames=1000, points=1024, damage=0.12, command=None):
    """Send frames over a faulty link that is unplugged halfway, in the middle of a frame."""
    sent, half = spectra(frames, points), frames // 2
    odds = dict.fromkeys(DAMAGE, damage / len(DAMAGE)) | {"split": 0.3, "stalled": damage / 10}
    faults = list(
        np.random.default_rng(0).choice([*odds, ""], frames, p=[*odds.values(), 1 - sum(odds.values())])
    )
    faults[half - 1], faults[-2:] = "cut", ["", ""]
    plan = list(zip(sent, faults, strict=True))
    readings = []

    def collect_until(condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert time.monotonic() < deadline, f"stuck after {len(readings)} frames: {source.health()}"
            deliveries = source.poll(0.02)
            readings.extend(reading for delivery in deliveries for reading in delivery.readings)
            source.acknowledge(deliveries)

    faulty = FaultyLink(protocol, plan[:half], link, command)
    with closing(SerialSource(SerialSettings(**faulty.source_table(), timeout="1s"))) as source:
        source.start()
        with faulty:
            collect_until(faulty.done.is_set)
        collect_until(lambda: "no such port" in source.health().reason and not source.health().backlog)
        before, replugged = len(readings), time.time()
        with FaultyLink(protocol, plan[half:], link, command):
            collect_until(lambda: readings[before:] and is_same(readings[-1].spectrum, sent[-1]))
            dropped = source.health().dropped_frames

    numbers = {spectrum.y.tobytes(): number for number, spectrum in enumerate(sent)}
    right = [
        number
        for reading in readings
        if (number := numbers.get(reading.spectrum.y.tobytes())) is not None
        and is_same(reading.spectrum, sent[number])
        and reading.sample in ("", sent[number].sample)
    ]
    return Outcome(
        faults=Counter(map(str, faults)),
        received=len(readings),
        wrong=len(readings) - len(right),
        out_of_order=int((np.diff(right) <= 0).sum()),
        dropped=dropped,
        intact_lost=sum(faults[number] not in DAMAGE for number in set(range(frames)) - set(right)),
        after_unplugging=len(readings) - before,
        recovery_seconds=readings[before].written_at - replugged,
    )


class Wire:
    """A driver joined to its simulator in memory, so that neither ever waits."""

    def __init__(self, protocol, x, command=None, **keys):
        self.simulator = PROTOCOLS[protocol].simulator(x, command)
        keys = self.simulator.source_keys() | keys
        settings = SerialSettings(type="serial", url="wire", protocol=protocol, **keys)
        self.incoming, self.requests, self.discarded = [], [], []
        link = Link(
            lambda: self.incoming.pop(0) if self.incoming else b"", self._write, 1e-9, threading.Event()
        )
        self.driver = PROTOCOLS[protocol].driver(settings, link, self.discarded.append)
        self.driver.set_up()

    def _write(self, request):
        self.requests.append(request)
        received = bytearray(request)
        while (reply := self.simulator.respond(received)) is not None:
            if reply:
                self.incoming += [reply] if isinstance(reply, bytes) else self._transmit(reply)

    def carry(self, spectrum, change=lambda frame: [frame]):
        """What the driver makes of one frame, which ``change`` turns into the pieces that arrive."""
        self._transmit = lambda frame: change(frame(spectrum))
        if streamed := self.simulator.stream():
            self.incoming += self._transmit(streamed)
        received = []
        while True:
            try:
                with suppress(BadFrame):
                    received += self.driver.acquire()
            except InstrumentFault:
                self.driver.link.take()  # as opening the port anew does
            if not (streamed and (self.incoming or self.driver.link.buffer.strip())):
                return received


def flipped_bits(protocol, points=64, **keys):
    """How many bits a frame has, and how many of them give a wrong spectrum when flipped alone."""
    (spectrum,) = spectra(1, points)
    wire, lengths, wrong = Wire(protocol, spectrum.x, **keys), [], 0
    wire.carry(spectrum, lambda frame: lengths.append(len(frame)) or [frame])
    for bit in range(8 * lengths[0]):

        def flip(frame, bit=bit):
            return [(int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))]

        wrong += any(not is_same(received, spectrum) for received in wire.carry(spectrum, flip))
        wire.carry(spectrum)
    return 8 * lengths[0], wrong


def main():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    cases = [(name, None) for name in PROTOCOLS] + [("lines", "READ"), ("jcamp", "READ")]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(cases)) as pool:
        runs = [pool.submit(soak, name, Path(folder, f"{name}{ask}"), command=ask) for name, ask in cases]
        print("| Protocol | Received | Wrong | Counted as dropped | Intact but lost | Replugging, s |")
        print("|---|---|---|---|---|---|")
        for (name, ask), run in zip(cases, runs, strict=True):
            found = run.result()
            counts = f"{found.received} | {found.wrong} | {found.dropped} | {found.intact_lost}"
            print(f"| {name}{', with a command' * bool(ask)} | {counts} | {found.recovery_seconds:.1f} |")
    print("\n| Protocol | Flipped bits | Unnoticed |\n|---|---|---|")
    for name, protocol in PROTOCOLS.items():
        for keys in ({}, {"checksum": False}) if "checksum" in protocol.driver.keys else ({},):
            bits, wrong = flipped_bits(name, **keys)
            print(f"| {name}{', no checksum' * bool(keys)} | {bits} | {wrong} ({wrong / bits:.0%}) |")


if __name__ == "__main__":
    main()
