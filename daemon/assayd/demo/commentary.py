"""What the demo prints: each stored prediction beside the truth, and each change of state."""

import textwrap

import click

from assayd.channel.state import conditions, state_of
from assayd.demo.instruments import Truth
from assayd.measurement import Measurement
from assayd.service.service import Service
from assayd.store import measurements

_ROW = "{:9} {:11} {:9} {:>9} {:>7}  {:16} {}"
_HEADER = _ROW.format("channel", "sample", "property", "predicted", "true", "95% interval", "status")
_WIDTH = 100


class Commentary:
    def __init__(self, service: Service, truth: Truth) -> None:
        self._service, self._truth = service, truth
        self._printed_through = 0
        self._causes: dict[str, list[str]] = {}

    def tell(self, text: str) -> None:
        self.catch_up()
        click.secho(f"\n>>> {text}\n", bold=True)
        click.secho(_HEADER, dim=True)

    def catch_up(self) -> None:
        with self._service.store.reading() as connection:
            new = measurements.page(connection, self._printed_through, limit=1000)
        for measurement in new:
            click.secho(self._line(measurement), fg=None if measurement.status == "ok" else "yellow")
            self._printed_through = measurement.id
        for name, view in self._service.status().channels.items():
            found = [each for each in conditions(view) if each.state != "function_check"]
            if (causes := [each.cause for each in found]) != self._causes.get(name, []):
                self._causes[name] = causes
                text = " ".join([f"{name} is now {state_of(found)}.", *(each.reason for each in found)])
                click.secho(
                    textwrap.fill(text, _WIDTH, initial_indent="  * ", subsequent_indent="    "), fg="cyan"
                )

    def _line(self, measurement: Measurement) -> str:
        named, truth = (measurement.channel, measurement.sample), self._truth.pop(measurement.sample, {})
        if not measurement.results:
            return _ROW.format(*named, "", "", "", "", measurement.reason or measurement.kind)
        result = measurement.results[0]
        flags = dict.fromkeys(flag for each in measurement.results for flag in each.flags)
        return _ROW.format(
            *named,
            result.property,
            f"{result.value:.2f}",
            f"{truth[result.property]:.2f}" if result.property in truth else "",
            "" if result.low is None else f"{result.low:.2f} to {result.high:.2f}",
            " ".join([measurement.status, *flags, measurement.product]).strip()
            if measurement.kind != "standard"
            else "standard",
        )
