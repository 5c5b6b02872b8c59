"""``assayd import``."""

from pathlib import Path

import click

import assaycal
from assaycal.spectra.units import X_UNITS
from assayd.cli import model_options
from assayd.cli.console import notify
from assayd.cli.files import FILE, blaming, check_outputs, output_option
from assayd.reports.summary import calibration_text
from assayio.datasets import read_samples_for, read_spectra


@click.command("import")
@click.argument("vector", type=FILE)
@click.option("--property", "name", required=True, metavar="P", help="What the vector predicts.")
@click.option("--intercept", type=float, required=True, metavar="X", help="For spectra that are not centred.")
@output_option
@model_options.preprocess_option
@click.option(
    "--data",
    multiple=True,
    type=FILE,
    metavar="DATA",
    help="The calibration spectra. They give outlier limits, and with reference values an interval.",
)
@click.option(
    "--factors", type=click.IntRange(1), metavar="N", help="For T2 and Q; by default chosen from --data."
)
@model_options.x_unit_option
@model_options.y_kind_option
@model_options.unit_option
def command(
    vector: Path,
    name: str,
    intercept: float,
    output: Path,
    preprocess: str,
    data: tuple[Path, ...],
    factors: int | None,
    x_unit: str | None,
    y_kind: str | None,
    units: dict[str, str],
) -> None:
    """Make a calibration of another program's regression vector.

    VECTOR has two columns, the axis and the coefficients, or is a table of one row. The value is the sum of
    each coefficient times the preprocessed spectrum, plus the intercept.
    """
    if strangers := set(units) - {name}:
        raise click.BadParameter(f"{min(strangers)!r} is not the property", param_hint="--unit")
    check_outputs([output], [vector, *data])
    first, *others = read_spectra(vector)
    if others or first.times is not None:
        raise click.ClickException(f"{vector}: it holds several vectors; give a file with just one")
    samples = read_samples_for([name], *data) if data else None
    with blaming(vector, *data):
        calibration = assaycal.from_vector(
            first.x,
            first.y,
            intercept,
            name,
            preprocess=preprocess,
            data=samples,
            factors=factors,
            x_unit=first.x_unit if first.x_unit in X_UNITS else x_unit,
            y_kind=y_kind,
            unit=units.get(name, ""),
        )
    calibration.save(output)
    notify(calibration.notices)
    click.echo(calibration_text(calibration))
