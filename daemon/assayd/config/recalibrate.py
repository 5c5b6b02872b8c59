"""The ``recalibrate`` table of a channel."""

from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from assayd.config.values import Moment, Name, Positive
from assayio.settings import ConfigPath, Patterns, Settings

PREVIOUS = "previous"


class StoredStandards(Settings):
    """Measurements that the daemon has already stored."""

    match: Patterns = Field(
        default=(),
        description="Pattern for the sample id or file name. Without it, measurements of kind `standard`.",
    )
    since: Moment | None = Field(
        default=None,
        description="Earliest time of measurement; UTC unless it has an offset. Without it, only those made "
        "under the same calibration as the newest of them.",
    )
    until: Moment | None = Field(default=None, description="Latest time of measurement.")
    samples: tuple[Name, ...] = Field(
        default=(),
        description="Their sample ids in the order of measurement, for an instrument that sends none.",
    )


Standards = Annotated[
    Annotated[ConfigPath, Tag("<file>")] | Annotated[StoredStandards, Tag("<stored>")],
    Discriminator(lambda value: "<stored>" if isinstance(value, dict | StoredStandards) else "<file>"),
]


class RecalibrateSettings(Settings):
    """A request that runs once, and again if it is corrected after a rejection."""

    id: Name = Field(description="The request's name. Once it is accepted, the next request needs a new id.")
    operator: str = Field(default="", description="Who asks, as declared; goes into the audit trail.")
    reason: str = Field(default="", description="Why; goes into the audit trail.")
    method: str = Field(default="auto", description="A transfer method, `refit` or `rollback`.")
    secondary: Standards | None = Field(
        default=None,
        description="The standards, or the new data for `refit`: a file, a folder, or a table that picks "
        "stored measurements. Without it, `refit` takes the matched lab values.",
    )
    primary: ConfigPath | None = Field(
        default=None,
        description="The standards on the primary instrument, if not in the calibration's own set.",
    )
    validation: ConfigPath | None = Field(
        default=None,
        description="Spectra with reference values for the gate, in place of left-out standards.",
    )
    max_rmsep: dict[str, Positive] = Field(
        default={},
        description="The largest error to accept, by property. Default: 10 times the configured file's.",
    )
    to: Name | None = Field(
        default=None, description="For `rollback`: `previous`, a calibration id, or its first characters."
    )
    product: Name | None = Field(
        default=None, description="For `refit` and `rollback`: only this product. A transfer carries all."
    )
    dry_run: bool = Field(default=False, description="Write the report, change nothing and use up no id.")

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        from assaycal.transfer import METHODS

        choices = (*dict.fromkeys(("auto", *METHODS)), "refit", "rollback")
        if method not in choices:
            raise ValueError(f"{method!r} is not a method; choose one of {', '.join(choices)}")
        return method

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        needed, unused = {
            "rollback": ("to", ("secondary", "primary", "validation", "max_rmsep")),
            "refit": ("method", ("to", "primary")),
        }.get(self.method, ("secondary", ("to",)))
        if getattr(self, needed) is None:
            raise ValueError(f"method {self.method!r} needs the key {needed!r}; add it")
        if self.product and needed == "secondary":
            raise ValueError("a transfer carries all of a channel's products or none; take `product` out")
        if given := [key for key in unused if getattr(self, key)]:
            raise ValueError(f"method {self.method!r} has no use for {', '.join(given)}; take that out")
        return self
