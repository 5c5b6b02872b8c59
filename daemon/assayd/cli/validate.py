"""``assayd validate``."""

import json
from pathlib import Path

import click
import numpy as np

import assaycal
from assayd.cli.console import notify
from assayd.cli.data import Reader, data_options
from assayd.cli.files import FILE, blaming, check_outputs, joined, report_option
from assayd.reports import bias_and_slope, summary


@click.command("validate")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.argument("data", nargs=-1, required=True, type=FILE)
@click.option(
    "--against", type=FILE, metavar="CAL2", help="Test whether another calibration's error differs."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@report_option
@data_options()
def command(
    calibration: Path,
    data: tuple[Path, ...],
    against: Path | None,
    as_json: bool,
    report: Path | None,
    reader: Reader,
) -> None:
    """Compare predictions with the reference values.

    DATA is a folder or many spectrum files, with the lab's sheet in --references; or a table or a list.
    """
    check_outputs([report], filter(None, [calibration, against]))
    loaded = assaycal.load(calibration)
    samples = reader.read_for(loaded, data).samples
    if reader.references:  # A folder holds backgrounds and check standards too.
        samples = samples.take(np.flatnonzero(np.isfinite(list(samples.references.values())).any(axis=0)))
    with blaming(*data):
        validation = assaycal.validate(loaded, samples)
    properties, comparison = summary.validation_json(validation), None
    findings = bias_and_slope.findings(loaded, validation)
    for name, found in findings.items():
        properties[name] |= found.as_json()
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
        tables = filter(
            None, [summary.validation_table(validation), comparison, bias_and_slope.table(findings)]
        )
        click.echo("\n\n".join([*(table.as_text() for table in tables), *bias_and_slope.advice(findings)]))
    if report is not None:
        from assayd.reports.validation import write_report

        write_report(report, loaded, validation, joined(data), comparison)
