"""What happens in the demo. Each step waits for what the daemon reports, not for a set time."""

from collections.abc import Callable, Iterator

from assayd.channel.view import ChannelView
from assayd.demo.plant import Plant

STEPS = 105
"""About how many steps the story takes, apart from the wait for the recalibration."""

_STEPS_BETWEEN_CHECKS = 4
_STEPS_BETWEEN_SCANS = 2
_STEPS_BETWEEN_RUNS = 8
_REQUEST = """\
[channels.dryer.recalibrate]
id = "aged-lamp"
operator = "demo"
reason = "the lamp has aged"
secondary = { match = "STD*" }
max_rmsep = { protein = 0.2 }"""


class Story:
    def __init__(self, plant: Plant, dryer: Callable[[], ChannelView], tell: Callable[[str], None]) -> None:
        self.told = False
        self._plant, self._dryer, self._tell = plant, dryer, tell
        self._steps = 0

    def play(self) -> Iterator[None]:
        """Yields after each step, for ever."""
        self._tell("Steady running. The dryer measures a check standard after every few samples.")
        yield from self._run(12)
        self._tell("The mill changes grade. The mixed material is suspect, and then the new limits apply.")
        self._plant.mill.make("2")
        yield from self._run(12)
        self._tell("The mill's belt runs empty. It publishes no value and raises no alarm.")
        self._plant.mill.running = False
        yield from self._run(10)
        self._plant.mill.running = True
        self._tell("The dryer's lamp begins to age. Its spectra still look normal, but they read low.")
        yield from self._age_until(
            lambda: any(check.warnings or check.failed for check in self._dryer().checks)
        )
        self._tell("The control charts warn, while the check is still within its tolerance.")
        yield from self._age_until(lambda: any(check.failed for check in self._dryer().checks))
        self._tell("The check has failed. The dryer's values are suspect until it passes again.")
        yield from self._run(10, checks=False)
        self._tell(f"An operator measures ten standards, and adds this to the config:\n\n{_REQUEST}")
        self._plant.dryer.measure_standards(10)
        yield
        self._plant.add_to_config(_REQUEST)
        while (request := self._dryer().recalibration) is None or request.outcome == "running":
            yield from self._run(1, checks=False)
        self._tell(f"The recalibration is {request.outcome}. {request.reason}.")
        self._plant.dryer.measure_check()
        yield from self._run(2, checks=False)
        self._tell("The check standard was measured again. No measurement was missed on the way.")
        yield from self._run(14)
        self.told = True
        while True:
            yield from self._run(1)

    def _age_until(self, seen: Callable[[], bool]) -> Iterator[None]:
        while not seen():
            self._plant.dryer.age_lamp()
            yield from self._run(1)

    def _run(self, steps: int, *, checks: bool = True) -> Iterator[None]:
        for _ in range(steps):
            if self._steps % _STEPS_BETWEEN_RUNS == 0:
                self._plant.lc.inject()
            if self._steps % _STEPS_BETWEEN_SCANS == 0:
                self._plant.mill.measure()
            self._steps += 1
            if checks and self._steps % _STEPS_BETWEEN_CHECKS == 0:
                self._plant.dryer.measure_check()
            self._plant.dryer.measure_product()
            yield
