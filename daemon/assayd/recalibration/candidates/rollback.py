"""Going back to a calibration that the channel has run."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

from assayd.channel.setup import Setup
from assayd.config.recalibrate import PREVIOUS, RecalibrateSettings
from assayd.errors import RecalibrationError
from assayd.recalibration.candidates.base import Candidate
from assayd.store import calibrations
from assayd.store.calibrations import Activation
from assayd.store.database import Database

_TOGETHER = 5.0  # seconds within which the products of one swap are recorded


def build(request: RecalibrateSettings, setup: Setup, database: Database) -> list[Candidate]:
    products = [request.product] if request.product else list(setup.products)
    with database.reading() as connection:
        history = calibrations.activations(connection, setup.name)
    history = [each for each in history if each.product in products]
    to = (request.to or "").strip().lower()
    targets = _before_the_last_swap(history) if to == PREVIOUS else _named(history, to)
    others = [product for product in products if product not in targets]
    warnings = (f"{', '.join(others)} keep their calibrations",) if others else ()
    return [
        Candidate(product, calibrations.load(database.folder, target), warnings=warnings * (place == 0))
        for place, (product, target) in enumerate(targets.items())
    ]


def _before_the_last_swap(history: Sequence[Activation]) -> Mapping[str, str]:
    """For each product that it changed, what ran until then. ``history`` has the newest first."""
    changes = []
    for place, each in enumerate(history):
        earlier = next((other for other in history[place + 1 :] if other.product == each.product), each)
        if earlier.calibration != each.calibration:
            changes.append((each, earlier.calibration))
    if not changes:
        raise RecalibrationError("there is no previous calibration: this one has run from the start")
    last, targets = changes[0][0], dict[str, str]()
    for each, earlier_id in takewhile(
        lambda change: change[0].cause == last.cause and abs(change[0].at - last.at) < _TOGETHER, changes
    ):
        targets.setdefault(each.product, earlier_id)
    return targets


def _named(history: Sequence[Activation], start_of_id: str) -> Mapping[str, str]:
    used = dict.fromkeys(each.calibration for each in history)
    found = [known for known in used if known.startswith(start_of_id)]
    if len(found) != 1:
        raise RecalibrationError(
            f"{start_of_id!r} fits {len(found) or 'none'} of this channel's calibrations; "
            f'set `to` to "{PREVIOUS}" or to one of {", ".join(used)}'
        )
    return {each.product: found[0] for each in history if each.calibration == found[0]}
