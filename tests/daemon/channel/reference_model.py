"""Random stories on a simulated line, held against what truly happened.

The model knows the true time and kind of each measurement, which the channel has to infer from wrong clocks.
After every step, a valid value must be one that the model allows. At the end of a story the line calms down,
and the channel must then give a valid value, so that doubting everything is no way to pass.
"""

import random
from statistics import fmean
from typing import NamedTuple

import pytest

from tests.daemon.channel.simulated_line import PROPERTIES, Line
from tests.end_to_end.harness import CHECK_STANDARD, calibration

STALE_AFTER, CHANGEOVER, MARK_LIFETIME = 900, 20, 1800
# An instrument states whole seconds.
ROUNDING = 1.0
PRODUCTS = {"maize": 0, "wheat": 1}
JUMPS = (-86400, -3600, -300, 300, 3600, 86400)


class Truth(NamedTuple):
    at: float
    kind: str
    product: str
    spectrum: object


class Story:
    def __init__(self, folder, seed):
        self.random = chance = random.Random(seed)
        self.by = chance.choice((None, "operator", "input"))
        self.average, self.bias, self.calibration = chance.choice((None, 30)), 0.0, 0
        self.product, self.product_since, self.running, self.running_since = "", 0.0, True, 0.0
        self.truths, self.files, self.marks, self.log = {}, [], [], []
        self.lost = False
        self.line = Line(
            folder, states_time=chance.random() < 0.7, folder_on_instrument=chance.random() < 0.3
        )
        self.line.install("wheat", PRODUCTS["wheat"])
        self.line.signal("belt", "on")
        self.line.signal("grade", "maize")
        self.configure()

    def configure(self):
        keys = [
            f'stale_after = "{STALE_AFTER}s"',
            f"adjust.protein.bias = {self.bias}",
            'derived.dry = "protein * 100 / (100 - moisture)"',
            'idle = { level_below = 0.05, input = "belt", equals = "off" }',
            f'average = "{self.average}s"' * bool(self.average),
            f'changeover = "{CHANGEOVER}s"\nproducts.maize = {{}}' * bool(self.by),
            'products.wheat.calibration = "wheat.assay"' * bool(self.by),
            'product_from = "grade"' * (self.by == "input"),
        ]
        self.line.keys, self.line.tables = "\n".join(keys), CHECK_STANDARD

    def run(self, steps):
        actions = {
            self.measure: 30,
            self.passing_check: 8,
            self.failing_check: 4,
            self.mark: 4,
            self.copy: 6,
            self.jump: 4,
            self.pause: 4,
            self.swap: 2,
            self.adjust: 2,
            self.rename: 1,
            self.restart: 8,
            self.change_product: 4,
            self.belt: 3,
            self.empty: 2,
            self.lose_signal: 1,
        }
        with self.line:
            self.change_product("maize")
            for action in self.random.choices(list(actions), list(actions.values()), k=steps):
                self.step(action)
            self.calm_down()
            assert self.line.view().valid("protein"), self.told("no valid value on a calm line")
            assert self.line.stored().keys() >= self.truths.keys(), self.told("a measurement is missing")

    def step(self, action):
        self.line.wait(2)
        self.log.append(f"{self.line.now % 1e6:.0f} {action.__name__} {action() or ''}")
        if self.line.service:
            self.verify()

    def calm_down(self):
        if not self.line.service:
            self.step(self.restart)
        self.lost, self.running = True, False
        for action in (
            self.lose_signal,
            self.belt,
            self.cancel_marks,
            *[self.measure] * 4,
            self.passing_check,
        ):
            self.step(action)
        for _ in range(3):
            self.step(self.measure)

    def told(self, complaint):
        line = self.line
        traits = f"by={self.by} average={self.average} {line.states_time=} {line.folder_on_instrument=}"
        return "\n".join((complaint, traits, *self.log))

    def verify(self):
        view = self.line.view()
        if not view.valid("protein"):
            return
        valued, count = view.valued, max(view.averaged("protein"), 1)
        allowed = [sample for sample in self.truths if not self.objection(sample)]
        assert not self.objection(valued.sample), self.told(
            f"{valued.sample}: {self.objection(valued.sample)}"
        )
        assert view.choice.product == self.product, self.told("the wrong product")
        running = calibration(
            *PROPERTIES, seed=PRODUCTS["wheat"] if self.product == "wheat" else self.calibration
        )
        averaged = [each.sample for each in view.values.window if each.status == "ok"][-count:] or [
            valued.sample
        ]
        assert set(averaged) <= set(allowed), self.told(f"the mean takes in {set(averaged) - set(allowed)}")
        found = [
            running.predict(self.truths[sample].spectrum).value[0] + (self.bias, 0) for sample in averaged
        ]
        assert view.published("protein").value == pytest.approx(fmean(protein for protein, _ in found))
        assert view.published("dry").value == pytest.approx(fmean(p * 100 / (100 - m) for p, m in found))

    def objection(self, sample):
        """Why its value must not be valid now."""
        made = self.truths[sample]
        checks = [
            each for each in self.truths.values() if each.kind in ("passed", "a passing standard", "failed")
        ]
        failed_at = max((each.at for each in checks if each.kind == "failed"), default=None)
        cleared = failed_at is None or any(failed_at < each.at < made.at for each in checks)
        objections = {
            f"it is {made.kind}": made.kind != "process",
            "it is stale": self.line.now - made.at > STALE_AFTER + (self.average or 0) + ROUNDING,
            "a check has failed": not cleared,
            "the line is stopped": not self.running,
            "it is from before a stop": made.at < self.running_since,
            "a signal is lost": self.lost,
            "it is another product, or mixed": made.at + ROUNDING < self.product_since + CHANGEOVER,
        }
        return next((text for text, holds in objections.items() if holds), None)

    def _export(self, name, kind, **options):
        name, line = f"{name}{len(self.files)}", self.line
        line.wait(3)
        self.marks = [until for until in self.marks if until > line.now]
        if self.marks:
            kind = "a passing standard" if kind == "passed" else "a standard"
            del self.marks[0]
        at = line.now
        self.files.append(line.measure(name, pause=0, **options))
        self.truths[name] = Truth(at, kind, self.product, self.files[-1].spectrum)
        return name

    def measure(self):
        return self._export("s", "process" if self.running else "idle", protein=self.random.uniform(8.5, 9.5))

    def empty(self):
        return self._export("empty", "idle", scale=0.01)

    def passing_check(self):
        return self._export("CHECK-good", "passed")

    def failing_check(self):
        return self._export("CHECK-bad", "failed", protein=10.0)

    def mark(self):
        self.marks.append(self.line.now + MARK_LIFETIME)
        self.line.mark("standard")

    def cancel_marks(self):
        self.marks = []
        self.line.mark("process")

    def copy(self):
        """An old file under a new name. It is the measurement that it was, made when it was."""
        # Without a time inside, only a check standard's own history tells a copy from a new measurement.
        checks = [each for each in self.files if self.truths[each.name].kind in ("passed", "failed")]
        if not (files := self.files if self.line.states_time else [] if self.marks else checks):
            return None
        file = self.random.choice(files)
        name = f"{file.name}-copy{len(self.log)}"
        self.truths[name] = self.truths[file.name]
        self.line.export(name, file.spectrum, self.random.choice((None, file.written_at)))
        return name

    def jump(self):
        # With the files' times wrong too, nothing in a backlog shows that the clock has jumped.
        if self.line.folder_on_instrument and not self.line.service:
            return None
        self.line.offset = 0 if self.line.offset else self.random.choice(JUMPS)
        return f"{self.line.offset:+}"

    def pause(self):
        self.line.wait(seconds := self.random.choice((60, 600, 2000)))
        return seconds

    def swap(self):
        self.calibration = 2 - self.calibration
        self.line.install("meal", self.calibration)
        self.line.reload()

    def adjust(self):
        self.bias = round(self.random.uniform(-0.5, 0.5), 2)
        self.configure()
        self.line.reload()

    def rename(self):
        if self.line.service:
            self.line.name = "mill" if self.line.name == "dryer" else "dryer"
            self.line.reload()

    def restart(self):
        if self.line.service:
            self.line.stop()
            if self.random.random() < 0.5:
                return "and stays down"
        self.line.start()
        return None

    def change_product(self, product=None):
        # A signal that changes and changes back unseen leaves no trace, so it changes only while it is
        # watched.
        if not self.by or (self.by == "input" and not self.line.service):
            return None
        self.product_since = self.line.now if self.product else 0.0
        self.product = product or ("wheat" if self.product == "maize" else "maize")
        if self.by == "operator":
            self.line.choose(self.product)
        else:
            self.line.signal("grade", self.product)
        return self.product

    def belt(self):
        if self.lost or not self.line.service:
            return None
        self.running, self.running_since = not self.running, self.line.now
        self.line.signal("belt", "on" if self.running else "off")
        return "on" if self.running else "off"

    def lose_signal(self):
        self.lost = not self.lost
        self.line.signal("belt", None if self.lost else "on" if self.running else "off")
        return self.lost
