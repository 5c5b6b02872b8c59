"""The metrics, from one `Status` at each scrape: a value that is gone has no series, never a false 0."""

import math
from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from assayd import __version__
from assayd.channel.recorder import PROCESSING_BUCKETS
from assayd.channel.state import STATES, conditions, state_of
from assayd.channel.view import ChannelView
from assayd.measurement import STATUSES
from assayd.publishing.status import Status

_GAUGES = {
    "prediction": "Latest process value, or their mean. Absent once stale, while idle, and after a swap.",
    "model_value": "That value before adjustment and lab correction.",
    "adjustment_bias": "The operator's bias in force.",
    "adjustment_slope": "The operator's slope in force.",
    "prediction_low": "Lower end of the latest process value's 95% interval.",
    "prediction_high": "Upper end of the latest process value's 95% interval.",
    "prediction_valid": "1 when the newest process measurement is ok, fresh and not put in doubt by a check.",
    "outlier_ratio": "T2 or Q of the latest process spectrum over its limit.",
    "specification_limit": "The configured limit.",
    "out_of_limits": "1 when the latest process value is outside its specification limits.",
    "stale": "1 when there is no process value within stale_after.",
    "outlier_share": "Share of outliers among the latest process spectra.",
    "model_unfit": "1 when that share is too high to be chance.",
    "last_measurement_timestamp_seconds": "When the newest measurement of any kind was made.",
    "source_up": "1 when the folder or port can be read.",
    "backlog": "Files or frames that wait.",
    "check_standard_bias": "The latest check's value minus the expected one.",
    "check_standard_failed": "1 from a failed check until the same standard passes.",
    "check_standard_drifting": "1 when a control chart or the check spectrum signals a change.",
    "check_standard_overdue": "1 when the check is overdue.",
    "lab_bias": "Mean of the results minus the lab's values, over the latest pairs.",
    "lab_rmsep": "Root mean squared difference from the lab's values, over the latest pairs.",
    "lab_disagreement": "1 when a test of the results against the lab's values fails.",
    "channel_state": "1 for the channel's NAMUR NE 107 state, 0 for the others.",
    "channel_idle": "1 while there is no sample.",
    "channel_idle_too_long": "1 when there has been no sample for longer than idle.max.",
    "product_info": "1 for the product in force.",
    "changeover": "1 while the line holds a mix of two products.",
    "clock_offset_seconds": "How far the instrument's times are ahead of this machine's clock.",
    "calibration_info": "The id of the running calibration.",
    "recalibration_rejected": "1 while the request in the config stands rejected or refused.",
    "storage_up": "1 when the database can be written.",
    "state_free_bytes": "Room that is left on the disk of state_dir.",
    "damaged_spectra": "Stored spectra that were found to fail their checksum.",
    "input_up": "1 when the input has a value; 0 while it is lost or stale.",
    "output_up": "1 when the output is serving or connected.",
    "config_last_reload_successful": "0 while the config file is broken and an earlier one runs.",
    "config_last_reload_success_timestamp_seconds": "When the running config was loaded.",
    "build_info": "The version of assayd.",
}
_COUNTERS = {
    "measurements": "Measurements of every kind recorded since the start.",
    "dropped_frames": "Frames that the serial source could not use.",
    "recalibrations": "Recalibration requests settled since the start.",
}
_PROCESSING = "processing_seconds"

Sample = tuple[str, dict[str, str], float | None]
"""A name without the prefix, labels, and a value; None leaves the series out."""


def exposition(status: Status) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Snapshot(status))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        families = {name: Metric(f"assayd_{name}", text, "gauge") for name, text in _GAUGES.items()}
        families |= {
            f"{name}_total": Metric(f"assayd_{name}", text, "counter") for name, text in _COUNTERS.items()
        }
        histogram = Metric(
            f"assayd_{_PROCESSING}", "Time from a decoded spectrum to its commit.", "histogram"
        )
        for name, labels, value in _samples(self._status):
            if value is not None:
                family = histogram if name.startswith(_PROCESSING) else families[name]
                family.add_sample(f"assayd_{name}", labels, float(value))
        yield from (*families.values(), histogram)


def _samples(status: Status) -> Iterator[Sample]:
    yield "build_info", {"version": __version__}, 1
    yield "storage_up", {}, status.storage.problem is None
    yield "state_free_bytes", {}, status.storage.free_bytes
    yield "damaged_spectra", {}, status.storage.damaged_spectra
    yield "config_last_reload_successful", {}, status.reloads.error is None
    yield "config_last_reload_success_timestamp_seconds", {}, status.reloads.succeeded_at
    for name, history in status.inputs.items():
        yield "input_up", {"input": name}, history.problem is None
    for output, problem in status.outputs.items():
        yield "output_up", {"output": output}, problem is None
    for channel, failed in status.unstarted.items():
        yield from (("channel_state", {"channel": channel, "state": s}, s == "failure") for s in STATES)
        yield from (("prediction_valid", {"channel": channel, "property": name}, 0) for name in failed.units)
    for channel, view in status.channels.items():
        for part in (_health, _values, _checks, _counts):
            yield from ((name, {"channel": channel, **labels}, value) for name, labels, value in part(view))


def _health(view: ChannelView) -> Iterator[Sample]:
    state, newest = state_of(conditions(view)), view.memory.newest
    yield from (("channel_state", {"state": each}, each == state) for each in STATES)
    yield "calibration_info", {"calibration": view.setup.calibration.id}, None if view.choice.why_not else 1
    yield "product_info", {"product": view.choice.product}, 1 if view.choice.product else None
    yield "channel_idle", {}, view.idle
    yield "channel_idle_too_long", {}, view.idle_too_long if view.setup.settings.idle else None
    yield "changeover", {}, view.changeover_until is not None if view.setup.settings.changeover else None
    yield "clock_offset_seconds", {}, view.memory.timeline.offset
    yield "recalibration_rejected", {}, view.recalibration is not None and view.recalibration.failed
    yield "last_measurement_timestamp_seconds", {}, newest.made_at if newest else None
    yield "stale", {}, view.stale
    yield "outlier_share", {}, view.outliers.share if view.outliers.count else None
    yield "model_unfit", {}, view.outliers.unfit
    if source := view.source:
        yield "source_up", {}, source.up
        yield "backlog", {}, source.backlog
        yield "dropped_frames_total", {}, source.dropped_frames


def _values(view: ChannelView) -> Iterator[Sample]:
    known = not view.choice.why_not
    for name, bias, slope in view.setup.adjustments if known else ():
        yield "adjustment_bias", {"property": name}, bias
        yield "adjustment_slope", {"property": name}, slope
    for name in view.setup.properties if known else view.setup.all_properties:
        labels = {"property": name}
        yield "prediction_valid", labels, view.valid(name)
        if known and (limits := view.setup.limits.get(name)):
            yield "specification_limit", {**labels, "side": "low"}, limits.low
            yield "specification_limit", {**labels, "side": "high"}, limits.high
        if view.setup.settings.lab and (lab := view.lab.agreement(view.setup.product).get(name)):
            yield "lab_bias", labels, lab.bias
            yield "lab_rmsep", labels, lab.rmsep
            yield "lab_disagreement", labels, lab.agrees is False
        if (result := view.published(name)) is None:
            continue
        yield "prediction", labels, result.value
        yield "model_value", labels, result.model_value
        yield "prediction_low", labels, result.low
        yield "prediction_high", labels, result.high
        yield "out_of_limits", labels, "above_limit" in result.flags or "below_limit" in result.flags
        for statistic, value, limit in (("t2", result.t2, result.t2_limit), ("q", result.q, result.q_limit)):
            if value is not None and limit:
                yield "outlier_ratio", {**labels, "statistic": statistic}, value / limit


def _checks(view: ChannelView) -> Iterator[Sample]:
    for check in view.checks:
        labels = {"standard": check.name}
        yield "check_standard_failed", labels, check.failed
        yield "check_standard_drifting", labels, bool(check.warnings)
        yield "check_standard_overdue", labels, check.overdue
        for name, point in check.state.points.items() if check.state else ():
            yield "check_standard_bias", {**labels, "property": name}, point.bias


def _counts(view: ChannelView) -> Iterator[Sample]:
    recorded, settled = view.recorded, view.recalibrations
    yield from (("measurements_total", {"status": each}, recorded.statuses.get(each, 0)) for each in STATUSES)
    yield "recalibrations_total", {"outcome": "accepted"}, settled.get("accepted", 0)
    yield (
        "recalibrations_total",
        {"outcome": "rejected"},
        settled.get("rejected", 0) + settled.get("refused", 0),
    )
    bounds = (*PROCESSING_BUCKETS, math.inf)
    totals = list(accumulate(recorded.durations.get(position, 0) for position in range(len(bounds))))
    for bound, total in zip(bounds, totals, strict=True):
        yield f"{_PROCESSING}_bucket", {"le": "+Inf" if bound == math.inf else str(bound)}, total
    yield f"{_PROCESSING}_count", {}, totals[-1]
    yield f"{_PROCESSING}_sum", {}, recorded.seconds
