"""Options that ``calibrate`` shares with other commands."""

import math

import click

from assaycal.errors import CalibrationError
from assaycal.preprocessing import STEPS
from assaycal.preprocessing.pipeline import parse
from assaycal.spectra.units import X_UNITS, Y_KINDS


def parse_range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if math.isnan(low + high):
        raise click.BadParameter(f"can't read {text!r}; write it as in 1100:2400")
    return low, high


def _check_steps(context: click.Context, parameter: click.Parameter, text: str) -> str:
    try:
        parse(text)
    except CalibrationError as error:
        raise click.BadParameter(str(error)) from None
    return text


def _parse_units(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    units = {}
    for pair in pairs:
        name, _, unit = pair.partition("=")
        if not name or not unit:
            raise click.BadParameter(f"can't read {pair!r}; write it as in protein=%")
        units[name] = unit
    return units


preprocess_option = click.option(
    "--preprocess",
    default="",
    metavar="STEPS",
    callback=_check_steps,
    help=f"Steps in order, joined by commas: {', '.join(step.usage for step in STEPS.values())}.",
)
x_unit_option = click.option(
    "--x-unit", type=click.Choice(X_UNITS), help="The axis's unit, where the files don't declare it."
)
y_kind_option = click.option(
    "--y-kind",
    type=click.Choice(Y_KINDS),
    metavar="KIND",
    help=f"What the values are, where the files don't declare it: {', '.join(Y_KINDS)}.",
)
unit_option = click.option(
    "--unit", "units", multiple=True, metavar="P=UNIT", callback=_parse_units, help="A property's unit."
)
