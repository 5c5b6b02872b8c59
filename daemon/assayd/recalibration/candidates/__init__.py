"""The calibrations that a request asks for, one for each product that it concerns: one way a file."""

from assayd.channel.setup import Setup
from assayd.config.recalibrate import RecalibrateSettings
from assayd.recalibration.candidates import refit, rollback, transfer
from assayd.recalibration.candidates.base import Candidate
from assayd.store.database import Database


def build(request: RecalibrateSettings, setup: Setup, database: Database) -> list[Candidate]:
    """Raises an AssayError if any product's can't be built, since they are swapped together or not at all."""
    way = {"rollback": rollback.build, "refit": refit.build}.get(request.method, transfer.build)
    return way(request, setup, database)
