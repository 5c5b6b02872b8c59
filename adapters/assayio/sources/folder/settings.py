"""The config table of a folder source."""

import os
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from assayio.settings import ConfigPath, Duration, Patterns
from assayio.sources.base import SourceSettings


class FolderSettings(SourceSettings):
    """A folder into which the instrument's software exports spectra."""

    redelivers: ClassVar[bool] = True

    type: Literal["folder"] = Field(description="An export folder, local or on a share.")
    path: ConfigPath = Field(description="The folder. Nothing in it is ever changed.")
    pattern: Patterns = Field(
        default=("*",),
        description="The files to read: a pattern or a list, in any letter case. With a `/` it is matched "
        "against the path inside the folder, otherwise against the name.",
    )
    exclude: Patterns = Field(
        default=(), description="Files and subfolders to leave out, written like `pattern`."
    )
    recursive: bool = Field(default=True, description="Whether subfolders are read too.")
    settle: Duration = Field(
        default="1s",  # type: ignore[assignment]
        description="How long a file must stay unchanged, where nothing else shows that it is complete.",
    )
    marker: str | None = Field(
        default=None,
        description="An ending such as `.done`: `a.csv` is read only once `a.csv.done` or `a.done` "
        "has been written after it.",
    )
    rescan: Duration = Field(
        default="500ms",  # type: ignore[assignment]
        description="How often to look for changes that raised no event, as on a network share.",
    )
    events: bool = Field(
        default=True, description="Whether to use the operating system's file events beside the rescans."
    )

    @field_validator("pattern")
    @classmethod
    def _matches_something(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        if not patterns or not all(patterns):
            raise ValueError('an empty pattern matches no file; write one such as "*.csv"')
        return patterns

    @field_validator("marker")
    @classmethod
    def _is_an_ending(cls, marker: str | None) -> str | None:
        if marker is not None and (not marker or set(marker) & set("/\\*?\0")):
            raise ValueError(f'{marker!r} is not the ending of a file name; write one such as ".done"')
        return marker

    @field_validator("rescan")
    @classmethod
    def _leaves_a_pause(cls, seconds: float) -> float:
        if seconds < 0.01:
            raise ValueError('rescans need a pause between them; write "10ms" or more')
        return seconds

    @property
    def where(self) -> str:
        return str(self.path)

    @property
    def hold_seconds(self) -> float:
        return self.settle

    def missing(self) -> str | None:
        if os.path.isdir(self.path) and os.access(self.path, os.R_OK):  # noqa: PTH112 (Path's may raise)
            return None
        return f"path: {self.path} is not a folder that can be read; correct the path, or create or mount it"

    def takes_all_in(self, folder: Path) -> bool:
        inside = Path(os.path.normpath(folder)).is_relative_to(os.path.normpath(self.path))
        return inside and "pattern" not in self.model_fields_set
