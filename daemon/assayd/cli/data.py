"""The one way in which commands take spectra: files, folders and wildcards, with or without a lab's sheet."""

import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import all_with_units
from assayd.cli.console import notify
from assayd.cli.files import FILE, check_outputs
from assayd.cli.model_options import x_unit_option, y_kind_option
from assayio.datasets import Dataset, read_dataset, same_unit

column_option = click.option(
    "--column", metavar="NAME", help="The values to take, where a text file has several columns of them."
)
_references_option = click.option(
    "--references",
    type=FILE,
    metavar="SHEET",
    help="The lab's values, as CSV or .xlsx, joined by sample id or file name.",
)


@dataclass(frozen=True)
class Reader:
    """Reads data as the options say, and prints what it left out."""

    x_unit: str | None = None
    y_kind: str | None = None
    column: str | None = None
    references: Path | None = None
    outputs: tuple[Path | None, ...] = ()
    """What the command will write, which must be none of the files read."""

    def read(
        self,
        paths: Iterable[Path],
        properties: Sequence[str] | None = None,
        *,
        required: bool = False,
        group: str | None = None,
        known: Collection[str] = (),
    ) -> Dataset:
        data = read_dataset(
            paths,
            properties,
            required=required,
            sheet=self.references,
            column=self.column,
            group=group,
            known=known,
        )
        check_outputs(self.outputs, filter(None, [*data.files, self.references]))
        notify(data.notices)
        return replace(data, samples=all_with_units(data.samples, self.x_unit, self.y_kind))

    def read_for(
        self, calibration: Calibration, paths: Iterable[Path], known: Collection[str] = ()
    ) -> Dataset:
        """With the values of as many of the calibration's properties as are there."""
        data = self.read(paths, calibration.properties, known=known)
        notify(
            f"the reference values of {name} are in {data.units[name]}, but the calibration gives {unit}; "
            "nothing is converted"
            for name, unit in calibration.units.items()
            if not same_unit(unit, data.units.get(name, ""))
        )
        return data


def data_options(references: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options that say how to read spectra. The command gets them as one ``reader``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_reader(x_unit: str | None, y_kind: str | None, column: str | None, **others: Any) -> None:
            outputs = others.get("output"), others.get("report")
            command(reader=Reader(x_unit, y_kind, column, others.pop("references", None), outputs), **others)

        decorated = column_option(x_unit_option(y_kind_option(with_reader)))
        return _references_option(decorated) if references else decorated

    return decorate


class TakesManyFiles(click.Command):
    """A command of one argument, whose options for data take all the files that a shell makes of ``*.dx``."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name: each for each in self.params if isinstance(each, click.Option) for name in each.opts}
        owners: dict[int, str | None] = {}  # of each word that is neither an option nor its first value
        owner, is_value = None, False
        for at, word in enumerate(args):
            if word == "--" and not is_value:
                owners |= dict.fromkeys(range(at + 1, len(args)))
                break
            if is_value:
                is_value = False
            elif word.startswith("-"):
                name = word.partition("=")[0]
                option = options.get(name)
                is_value = option is not None and not option.is_flag and name == word
                owner = name if option and option.multiple and option.type is FILE else None
            else:
                owners[at] = owner
        if owners and all(owners.values()):  # The argument stands among them.
            owners[max(owners, key=lambda at: (args[at].endswith(".assay"), at))] = None
        spelt = [part for at, word in enumerate(args) for part in (owners.get(at), word) if part is not None]
        return super().parse_args(ctx, spelt)
