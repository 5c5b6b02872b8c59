"""``assayd import``."""

from dataclasses import replace
from pathlib import Path

import click

import assaycal
from assaycal.spectra.units import X_UNITS
from assayd.cli import model_options
from assayd.cli.console import notify
from assayd.cli.data import Reader, TakesManyFiles, data_options
from assayd.cli.files import FILE, blaming, check_outputs, output_option
from assayd.reports.summary import calibration_text
from assayio.datasets import read_vector


@click.command("import", cls=TakesManyFiles)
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
    "--expect",
    type=FILE,
    metavar="TABLE",
    help="Spectra with the other program's predictions, which the import must reproduce.",
)
@click.option(
    "--factors", type=click.IntRange(1), metavar="N", help="For T2 and Q; by default chosen from --data."
)
@data_options()
@model_options.unit_option
def command(
    vector: Path,
    name: str,
    intercept: float,
    output: Path,
    preprocess: str,
    data: tuple[Path, ...],
    factors: int | None,
    expect: Path | None,
    reader: Reader,
    units: dict[str, str],
) -> None:
    """Make a calibration of another program's regression vector.

    VECTOR has two columns, the axis and the coefficients, or is a table of one row. The value is the sum of
    each coefficient times the preprocessed spectrum, plus the intercept. Without --expect the import is
    unproven.
    """
    if strangers := set(units) - {name}:
        raise click.BadParameter(f"{min(strangers)!r} is not the property", param_hint="--unit")
    check_outputs([output], [vector])
    left_out: list[str] = []
    first = read_vector(vector, left_out)
    notify(left_out)
    # The options speak of the vector here, and spectra that declare nothing are taken to be like it.
    plain = replace(reader, x_unit=None, y_kind=None)
    known = plain.read(data, [name]) if data else None
    expected = replace(plain, references=None).read([expect], [name], required=True) if expect else None
    for each in filter(None, (known, expected)):
        units = {**each.units, **units}
    with blaming(vector, *data, *filter(None, [expect])):
        calibration = assaycal.from_vector(
            first.x,
            first.y,
            intercept,
            name,
            preprocess=preprocess,
            data=known.samples if known else None,
            factors=factors,
            x_unit=first.x_unit if first.x_unit in X_UNITS else reader.x_unit,
            y_kind=reader.y_kind,
            expect=expected.samples if expected else None,
            unit=units.get(name, ""),
        )
    calibration.save(output)
    notify(calibration.notices)
    click.echo(calibration_text(calibration))
