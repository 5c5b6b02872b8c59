import itertools
import signal
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

import assaycal
from assaycal.errors import SpectrumError
from assaycal.simulation.mixtures import VISIBLE_DYE_BATH
from assaycal.spectra.absorbance import INTENSITY_KINDS
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import SampleSet, Spectrum
from assaycal.spectra.units import convert_x, convert_y
from assayd.cli.data import column_option
from assayd.support.toml_text import toml_keys, toml_value
from assayio import read_samples
from assayio.settings import parse_duration
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.simulation import Simulation

_CHANNEL = "simulated"
_LAMP_SHARE_OF_FULL_SCALE = 0.9


@click.command("simulate")
@click.argument("protocol", type=click.Choice(list(PROTOCOLS)))
@click.option("--spectra", metavar="DATA", type=Path, help="Play this table, list or file, over and over.")
@click.option("--calibration", metavar="CAL", type=Path, help="The calibration to name in the config.")
@click.option(
    "--interval", metavar="TIME", type=parse_duration, default="1s", show_default=True, help="Between frames."
)
@click.option(
    "--command", "request", metavar="TEXT", help="Answer this in place of streaming (lines, jcamp)."
)
@click.option(
    "--port", type=click.IntRange(0, 65535), help="Serve this loopback TCP port; 0 takes a free one."
)
@click.option("--pty", metavar="PATH", type=Path, help="Give the pseudo-terminal this lasting name.")
@column_option
def command(
    protocol: str,
    spectra: Path | None,
    column: str | None,
    calibration: Path | None,
    interval: float,
    request: str | None,
    port: int | None,
    pty: Path | None,
) -> None:
    """Play a serial instrument until Ctrl+C, and print a config that reads it.

    It serves a pseudo-terminal, or on Windows a TCP port. Without --spectra it measures synthetic dye
    solutions, and the config names a calibration for them. Ocean instruments send counts, so their first
    frame is the empty beam, to be marked as the background.
    """
    if port is not None and pty is not None:
        raise click.UsageError("give --port or --pty, not both")
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="assayd-") as folder:
        data = _dye_solutions() if spectra is None else read_samples(spectra, properties=(), column=column)
        if spectra is None and calibration is None:
            calibration = Path(folder, "dye.assay")
            assaycal.fit(data, ["dye"], factors=2).save(calibration)
        try:
            first, repeated = _frames(data.spectra, PROTOCOLS[protocol].simulator.full_scale)
        except SpectrumError as error:
            raise SpectrumError(f"{spectra}: {error}") from error
        frames = itertools.chain(first, itertools.cycle(repeated))
        if port is None and pty is None and sys.platform != "win32":
            pty = Path(folder, "port")
        with Simulation(
            protocol,
            repeated[0].x,
            frames.__next__,
            interval=interval,
            command=request,
            port=port or 0,
            pty=pty,
        ) as simulation:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            click.echo(_config(calibration, simulation.source_table(), repeated[0], needs_mark=bool(first)))
            click.echo("Save that as a config and give it to `assayd run`. Ctrl+C stops this.", err=True)
            while True:
                time.sleep(3600)


def _dye_solutions() -> SampleSet:
    generator = np.random.default_rng(0)
    mixtures = (VISIBLE_DYE_BATH.draw(generator) for _ in range(40))
    return VISIBLE_DYE_BATH.measure_set({f"dye {each['dye']:.2f}": each for each in mixtures}, generator)


def _frames(spectra: Sequence[Spectrum], full_scale: int | None) -> tuple[list[Spectrum], list[Spectrum]]:
    """What to send once at the start, and what to repeat."""
    if spectra[0].times is not None:
        raise SpectrumError("it holds runs, but a frame carries one spectrum; give single spectra")
    grid = Grid.common_to(spectra)
    aligned = [grid.spectrum(grid.align(spectrum), spectrum.sample) for spectrum in spectra]
    if full_scale is None:
        return [], aligned
    x = convert_x(grid.x, grid.x_unit, "nm")
    if grid.y_kind in INTENSITY_KINDS:
        return [], [replace(spectrum, x=x) for spectrum in aligned]
    lamp = np.rint(_LAMP_SHARE_OF_FULL_SCALE * full_scale * (1 - 0.4 * np.linspace(-1, 1, len(x)) ** 2))
    absorbances = (convert_y(spectrum.y, spectrum.y_kind, "absorbance") for spectrum in aligned)
    return [Spectrum(x, lamp)], [Spectrum(x, lamp * 10.0**-absorbance) for absorbance in absorbances]


def _config(
    calibration: Path | None, source: Mapping[str, object], example: Spectrum, needs_mark: bool
) -> str:
    lines = [f"# Before the first run: assayd mark CONFIG {_CHANNEL} background"] if needs_mark else []
    named = (
        toml_value(str(calibration.absolute()))
        if calibration
        else '"your.assay"  # name your calibration here'
    )
    lines += [f"[channels.{_CHANNEL}]", f"calibration = {named}"]
    declared = {"x_unit": example.x_unit, "y_kind": example.y_kind}
    lines += [f"instrument.{key} = {toml_value(unit)}" for key, unit in declared.items() if unit]
    lines += ["", f"[channels.{_CHANNEL}.source]", toml_keys(source)]
    return "\n".join(lines)
