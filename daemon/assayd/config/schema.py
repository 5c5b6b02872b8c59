"""The tables of the config file."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from assaycal.spectra.units import YKind
from assayd.config.formula import Formula
from assayd.config.lab import LabSettings
from assayd.config.line import AdjustSettings, IdleSettings, Limits, ProductSettings
from assayd.config.recalibrate import RecalibrateSettings
from assayd.config.values import Name, Number, Period, Positive, Size, TimeZone
from assayio.inputs import InputSettings
from assayio.outputs import OutputsSettings
from assayio.settings import ConfigPath, HostPort, Patterns, Settings
from assayio.sources.interferogram_settings import InterferogramSettings
from assayio.sources.opening import AnySourceSettings

DEFAULT_STATE_DIR = "state"


class CheckStandardSettings(Settings):
    """A stable sample that is measured now and then, to show that the instrument still reads true."""

    match: Patterns = Field(
        default=(), description="Pattern for its sample id or file name. Without it, use `assayd mark`."
    )
    expected: dict[str, Number] = Field(
        default={}, description="Its known values, by property. Without any, only its spectrum is watched."
    )
    tolerance: dict[str, Positive] = Field(
        default={},
        description="The largest difference from `expected` that passes, for each of its properties.",
    )
    sigma: dict[str, Positive] = Field(
        default={},
        description="Known standard deviation, by property. The charts then start at once, on `expected`.",
    )
    due_every: Period | None = Field(default=None, description="The check is overdue after this long.")
    lot: Name | None = Field(default=None, description="The lot in use. Changing it starts a new baseline.")
    product: Name | None = Field(
        default=None, description="The product whose calibration measures it, where the products' differ."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if missing := self.expected.keys() - self.tolerance.keys():
            raise ValueError(
                f"no tolerance for {', '.join(sorted(missing))}, so the check could never fail; add one"
            )
        if missing := (self.tolerance.keys() | self.sigma.keys()) - self.expected.keys():
            raise ValueError(f"no expected value for {', '.join(sorted(missing))}; add it")
        return self


class InstrumentSettings(Settings):
    """What the instrument's files or frames don't say."""

    time_zone: TimeZone | None = Field(
        default=None,
        description="The zone of times without an offset, lab values' too. Default: this machine's.",
    )
    x_unit: Literal["nm", "cm-1", "um"] | None = Field(
        default=None, description="The axis unit where a spectrum declares none. Default: the calibration's."
    )
    y_kind: YKind | None = Field(
        default=None,
        description="What the values are where a spectrum doesn't say. Default: the calibration's.",
    )
    column: str | None = Field(
        default=None,
        min_length=1,
        coerce_numbers_to_str=True,
        strict=False,
        description="The values to take from text with several columns: a name, a pattern or a number.",
    )
    full_scale: Positive | None = Field(
        default=None, description="The raw reading at which the detector saturates."
    )
    background_max_age: Period = Field(
        default="24h",  # type: ignore[assignment]
        description="Results are flagged `background_old` when the background is older than this.",
    )


class RecogniseSettings(Settings):
    """Patterns for the sample ids or file names of measurements that are not product."""

    background: Patterns = Field(
        default=("background", "background[-_ 0-9]*", "bkg", "bkg[-_ 0-9]*"),
        description="Backgrounds, among raw intensities and interferograms.",
    )
    dark: Patterns = Field(
        default=("dark", "dark[0-9]*", "dark[-_ ][0-9]*"), description="Darks, among raw intensities."
    )
    standard: Patterns = Field(default=(), description="Standards for a transfer.")


class ChannelSettings(Settings):
    """One source with its calibration, limits and check standards."""

    calibration: ConfigPath | None = Field(
        default=None,
        description="The calibration file; required unless every product has its own. Replacing it swaps "
        "the calibration.",
    )
    stale_after: Period = Field(
        default="15m",  # type: ignore[assignment]
        description="A process value older than this is no longer published.",
    )
    marks_expire_after: Period = Field(
        default="30m",  # type: ignore[assignment]
        description="How long `assayd mark` waits for its measurements.",
    )
    limits: dict[str, Limits] = Field(default={}, description="Specification limits, by property.")
    outlier_level: Annotated[Number, Field(ge=0.5, lt=1)] | None = Field(
        default=None,
        description="The share of good spectra that pass the limits of T² and Q. Default: 0.99.",
    )
    adjust: dict[str, AdjustSettings] = Field(default={}, description="Bias and slope, by property.")
    derived: dict[Name, Annotated[Formula, PlainValidator(Formula.parse)]] = Field(
        default={},
        description='Computed from adjusted values, as in `dry = "protein * 100 / (100 - water)"`.',
    )
    average: Period | None = Field(
        default=None, description="Publish the mean of the `ok` values of this long, not the single values."
    )
    product_from: Name | None = Field(
        default=None,
        description=(
            "The input that gives the product's code. Without it, `match` or `assayd product` decides."
        ),
    )
    changeover: Period | None = Field(
        default=None, description="Values are flagged `changeover` for this long after a change of product."
    )
    products: dict[Name, ProductSettings] = Field(default={})
    idle: IdleSettings | None = None
    source: AnySourceSettings = Field(description="Where spectra come from.")
    instrument: InstrumentSettings = Field(default_factory=InstrumentSettings)
    recognise: RecogniseSettings = Field(default_factory=RecogniseSettings)
    interferogram: InterferogramSettings | None = None
    check_standards: dict[Name, CheckStandardSettings] = Field(default={})
    lab: LabSettings | None = None
    recalibrate: RecalibrateSettings | None = None

    @model_validator(mode="after")
    def _standards_can_be_marked(self) -> Self:
        if taken := self.check_standards.keys() & {"background", "dark", "standard", "process"}:
            raise ValueError(
                f"{taken.pop()!r} is a kind of measurement; give the check standard another name"
            )
        return self

    @property
    def calibration_files(self) -> dict[str, Path | None]:
        """By product. A channel without products has one, whose name is empty."""
        files = {name: each.calibration or self.calibration for name, each in self.products.items()}
        return files or {"": self.calibration}

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.product_from, self.idle.input if self.idle else None))))

    def limits_of(self, product: str) -> Mapping[str, Limits]:
        return self.limits | (self.products[product].limits if product in self.products else {})

    def adjust_of(self, product: str) -> Mapping[str, AdjustSettings]:
        return self.adjust | (self.products[product].adjust if product in self.products else {})

    def product_of_check(self, standard: str) -> str | None:
        """The one that it names, else the first with the channel's own calibration or with the only one."""
        if named := self.check_standards[standard].product:
            return named
        files = self.calibration_files
        shared = len(set(files.values())) == 1
        return next((name for name, file in files.items() if shared or file == self.calibration), None)

    def with_derived(self, predicted: Sequence[str]) -> tuple[str, ...]:
        """These properties, and then those that can be derived from them."""
        names = list(predicted)
        for name, formula in self.derived.items():
            if name not in names and all(part in names for part in formula.parts):
                names.append(name)
        return tuple(names)

    def all_properties(self, by_product: Iterable[Sequence[str]]) -> tuple[str, ...]:
        predicted = list(by_product)
        derivable = {name for names in predicted for name in self.with_derived(names)}
        derived = (name for name in self.derived if name in derivable)
        return tuple(dict.fromkeys((*(name for names in predicted for name in names), *derived)))


class HttpSettings(Settings):
    """The status page, the metrics and the JSON API; all read-only."""

    listen: HostPort = Field(
        default="127.0.0.1:9750",  # type: ignore[assignment]
        description="Host and port.",
    )
    token_file: ConfigPath | None = Field(
        default=None,
        description="A file with a bearer token, which the metrics, API and reports then require.",
    )


class RetentionSettings(Settings):
    """When the oldest raw process spectra are removed. Without this table, all are kept."""

    max_age: Period | None = Field(default=None, description='Remove those older than this, such as `"90d"`.')
    max_size: Size | None = Field(default=None, description='Keep all spectra within this, such as `"20GB"`.')


class DaemonSettings(Settings):
    """The top of the file."""

    state_dir: ConfigPath = Field(
        default=DEFAULT_STATE_DIR,  # type: ignore[assignment]
        description="Local folder for the database, calibrations and reports. A change needs a restart.",
    )
    http: HttpSettings = Field(default_factory=HttpSettings)
    retention: RetentionSettings = Field(default_factory=RetentionSettings)
    inputs: dict[Name, InputSettings] = Field(default={})
    channels: dict[Name, ChannelSettings] = Field(default={})
    outputs: OutputsSettings = Field(default_factory=OutputsSettings)

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if not self.channels:
            raise ValueError("there is no channel; add a [channels.NAME] table, as `assayd init` shows")
        return self
