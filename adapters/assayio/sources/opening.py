"""From a channel's source table to its source. A new kind of source adds a line to each of these two."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.base import History, Source
from assayio.sources.folder import FolderSettings, FolderSource
from assayio.sources.serial.settings import SerialSettings

AnySourceSettings = Annotated[FolderSettings | SerialSettings, Field(discriminator="type")]


def open_source(
    settings: AnySourceSettings,
    history: History,
    usable: Callable[[Spectrum], bool],
    column: str | None = None,
) -> Source:
    """A source that has been started. ``usable`` says whether a spectrum covers the calibration's axis.

    ``column`` names the values to take from files that have several columns of them.
    """
    source: Source
    if settings.type == "folder":
        source = FolderSource(settings, history, usable, column)
    else:
        from assayio.sources.serial.source import SerialSource  # pyserial would slow every start

        source = SerialSource(settings)
    source.start()
    return source
