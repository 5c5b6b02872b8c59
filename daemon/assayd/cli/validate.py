"""``assayd validate``."""

import json
from pathlib import Path

import click

import assaycal
from assaycal.spectra.spectrum import all_with_units
from assayd.cli.console import notify
from assayd.cli.files import FILE, blaming, check_outputs, joined, report_option
from assayd.cli.model_options import x_unit_option, y_kind_option
from assayd.reports import summary
from assayio.datasets import read_samples_for


@click.command("validate")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.argument("data", nargs=-1, required=True, type=FILE)
@click.option(
    "--against", type=FILE, metavar="CAL2", help="Test whether another calibration's error differs."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@report_option
@x_unit_option
@y_kind_option
def command(
    calibration: Path,
    data: tuple[Path, ...],
    against: Path | None,
    as_json: bool,
    report: Path | None,
    x_unit: str | None,
    y_kind: str | None,
) -> None:
    """Compare predictions with the reference values in DATA, a table or a list."""
    check_outputs([report], filter(None, [calibration, against, *data]))
    loaded = assaycal.load(calibration)
    samples = all_with_units(read_samples_for(loaded.properties, *data), x_unit, y_kind)
    with blaming(*data):
        validation = assaycal.validate(loaded, samples)
    properties, comparison = summary.validation_json(validation), None
    if against is not None:
        rival = assaycal.load(against)
        if not set(rival.properties) & set(validation.statistics):
            raise click.ClickException(f"{against}: it shares no property with {calibration}; check the path")
        with blaming(against, *data):
            other = assaycal.validate(rival, samples)
        comparison = summary.comparison_table(validation, other)
        for name, test in summary.comparison_json(validation, other).items():
            properties[name]["against"] = {"calibration": rival.id, **test}
    notify(validation.notices)
    if as_json:
        click.echo(
            json.dumps(summary.without_nan({"calibration": loaded.id, "properties": properties}), indent=2)
        )
    else:
        tables = filter(None, [summary.validation_table(validation), comparison])
        click.echo("\n\n".join(table.as_text() for table in tables))
    if report is not None:
        from assayd.reports.validation import write_report

        write_report(report, loaded, validation, joined(data), comparison)
