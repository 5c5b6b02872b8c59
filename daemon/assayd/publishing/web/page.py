"""The status page: its files, and the routes under /page that feed it, which may change with any release."""

import sqlite3
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from flask import Blueprint, Response, request, send_file, send_from_directory
from werkzeug.exceptions import NotFound, UnprocessableEntity

from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import Spectrum
from assayd.channel import assay, check_records
from assayd.channel.view import ChannelView
from assayd.publishing.web.api import stored_evidence
from assayd.publishing.web.comparison import compare
from assayd.publishing.web.daemon import Daemon
from assayd.publishing.web.replies import one_of, reply, whole_number
from assayd.publishing.web.resolution import resolve
from assayd.publishing.web.trend import LONGEST_SPAN, SHORTEST_SPAN, trend
from assayd.store import calibrations, incidents, recalibrations, renames
from assayd.store.database import REPORTS_FOLDER

_FILES = Path(__file__).with_name("static")
# Windows takes media types from its registry, where .js is often text/plain, which browsers refuse to run.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# A report runs its own script. The sandbox gives it an origin of its own, away from the page and its token.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)

_CHECKS_SHOWN = 60
_ROWS_SHOWN = 10
_DOUBTS_SHOWN = 50


def shell() -> Blueprint:
    """The same for every site and free of data, so it needs no token."""
    files = Blueprint("shell", __name__)

    @files.get("/")
    @files.get("/static/<name>")
    def file(name: str = "index.html") -> Response:
        return send_from_directory(_FILES, name, mimetype=_MEDIA_TYPES.get(Path(name).suffix))

    return files


def routes(daemon: Daemon) -> Blueprint:
    page = Blueprint("page", __name__, url_prefix="/page")
    earlier_calibration = lru_cache(maxsize=2)(partial(calibrations.load, daemon.store.folder))

    def asked_channel() -> ChannelView:
        channels = daemon.channels
        return channels[one_of("channel", channels)].view()

    @page.get("/records")
    def records() -> Response:
        view = asked_channel()
        with daemon.store.reading() as connection:
            return reply(_records(connection, view))

    @page.get("/trend")
    def over_time() -> Response:
        view = asked_channel()
        name = one_of("property", view.setup.all_properties)
        span = whole_number("span", SHORTEST_SPAN, LONGEST_SPAN)
        with daemon.store.reading() as connection:
            return reply(trend(connection, view, name, span))

    @page.get("/comparison/<int:number>", defaults={"draw": compare})
    @page.get("/resolution/<int:number>", defaults={"draw": resolve}, endpoint="resolution")
    def comparison(number: int, draw: Callable[[Calibration, Spectrum, str], dict[str, object]]) -> Response:
        setup = asked_channel().setup
        with daemon.store.reading() as connection:
            evidence = stored_evidence(connection, number)
            owner = renames.Owners(connection).of(evidence.measurement.channel, number)
        if owner != setup.name:
            raise NotFound(f"measurement {number} belongs to another channel")
        if (made := evidence.measurement).calibration not in ("", setup.calibration.id):
            setup = setup.trying(earlier_calibration(made.calibration), made.product)
        try:
            curves = draw(setup.calibration, assay.prepare(evidence, setup), request.args["property"])
        except SpectrumError as error:
            raise UnprocessableEntity(f"measurement {number} can't be drawn: {error}") from error
        return reply({"measurement": made.as_json(), **curves})

    @page.get("/reports/<name>")
    def report(name: str) -> Response:
        path = daemon.store.folder / REPORTS_FOLDER / name
        with daemon.store.reading() as connection:
            recorded = recalibrations.has_report(connection, name)
        if not (recorded and path.is_file()):
            raise NotFound(f"there is no report {name!r}")
        response = send_file(path.absolute(), "text/html")
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
        return response

    return page


def _records(connection: sqlite3.Connection, view: ChannelView) -> dict[str, object]:
    channel, valued = view.setup.name, view.memory.values.newest
    return {
        "newest_valued_id": valued and valued.id,
        "checks": {
            check.name: check_records.history(connection, channel, check.name, _CHECKS_SHOWN)
            for check in view.checks
        },
        "doubts": incidents.doubts(connection, channel, _DOUBTS_SHOWN),
        "rejections": [each.as_json() for each in incidents.rejections(connection, channel, _ROWS_SHOWN)],
        "recalibrations": [
            each.as_json() for each in recalibrations.history(connection, channel)[:_ROWS_SHOWN]
        ],
    }
