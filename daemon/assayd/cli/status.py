import json
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from assayd.cli.options import config_argument
from assayd.config.loading import find_state_dir, load_what_works
from assayd.publishing.web.client import PAGE_PROBLEM, fetch_status
from assayd.store import lock
from assayd.support.clock import readable

_TRUST = {"good": "", "uncertain": "  NOT TO BE TRUSTED", "bad": ""}
_LAB_ROWS_LISTED = 5  # More would push the channel's state off the screen.


@click.command("status")
@config_argument
@click.option("--json", "as_json", is_flag=True, help="Print it as /api/v1/status does.")
def command(config: Path, as_json: bool) -> None:
    """Show each channel's state, its reasons and its latest values.

    It asks the running daemon. If none runs, it says so and shows what is stored.
    """
    state_dir = find_state_dir(config)
    status = fetch_status(state_dir) if lock.is_held(state_dir) else None
    if status is None:
        from assayd.publishing.status import stored_status

        status = stored_status(load_what_works(config)).as_json()
    if as_json:
        click.echo(json.dumps(status, indent=2, ensure_ascii=False))
    else:
        click.echo("\n".join(_printable(line) for line in _lines(status, state_dir)).strip("\n"))


def _printable(line: str) -> str:
    """A sample's name must not move the cursor, or hide a line."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in line
    )


def _lines(status: dict[str, Any], state_dir: Path) -> Iterator[str]:
    if not status["running"]:
        yield "The daemon is not running. This is what it stored; no value is live."
    if error := status["config"]["error"]:
        yield f"The config was not reloaded, so the earlier one still runs:\n  {error}"
    if problem := status.get(PAGE_PROBLEM):
        yield f"The page, the API and the metrics are not served: {problem}"
    if problem := status["storage"]["problem"]:
        yield f"Storage is failing: {problem}"
    if damaged := status["storage"].get("damaged_spectra"):  # the daemon may be of an older release
        yield f"Damaged spectra in the store: {damaged}. Check the disk; `assayd audit` names them."
    for name, signal in status.get("inputs", {}).items():  # the daemon may be of an older release
        shown = f"{signal['value']} since {_time(signal['since'])}" if signal["up"] else signal["problem"]
        yield f"Input {name}: {'' if signal['up'] else 'no value: '}{shown}"
    for name, output in status["outputs"].items():
        yield f"Output {name}: {output['problem'] or 'up'}"
    for name, channel in status["channels"].items():
        yield f"\n{name}: {channel['state']}"
        yield from (f"  ! {each['reason']} {each['advice']}".rstrip() for each in channel["conditions"])
        yield from (f"  {line}" for line in _channel_lines(channel, state_dir))


def _channel_lines(channel: dict[str, Any], state_dir: Path) -> Iterator[str]:
    if channel.get("products"):  # the daemon may be of an older release
        yield f"product: {channel['product'] or 'unknown'}"
    for name, value in channel["values"].items():
        if value.get("of_product", True):
            yield f"{name}: {_value(value)}"
    running, configured = channel["calibration"], channel["configured_calibration"]
    if running:
        other = "" if running == configured else f" (the configured file is {configured})"
        yield f"calibration {running}{other}"
    if (source := channel["source"]) and (source["backlog"] or source["dropped_frames"]):
        yield f"{source['backlog']} waiting, {source['dropped_frames']} frames dropped"
    for name, check in channel["check_standards"].items():
        yield from _check_lines(name, check)
    if lab := channel["lab"]:
        yield from _lab_lines(lab)
    if recalibration := channel["recalibration"]:
        why = f": {recalibration['message']}" if recalibration["message"] else ""
        yield f"recalibration {recalibration['id']} {_outcome(recalibration)}{why}"
        if recalibration["report"]:
            yield f"  report: {state_dir / 'reports' / recalibration['report']}"
    yield from channel["notes"]


def _outcome(recalibration: dict[str, Any]) -> str:
    if recalibration["outcome"] != "dry_run":
        return str(recalibration["outcome"])
    return f"(dry run) would be {'accepted' if recalibration['passed'] else 'rejected'}"


def _value(value: dict[str, Any]) -> str:
    if value["value"] is None:
        return "no value"
    number = f"{value['value']:.5g} {value['unit']}".rstrip()
    interval = "" if value["low"] is None else f" (95%: {value['low']:.5g} to {value['high']:.5g})"
    flags = f" [{', '.join(value['flags'])}]" if value["flags"] else ""
    sample = f"{value['sample']}, " if value["sample"] else ""
    if value.get("averaged"):
        sample = f"mean of {value['averaged']} up to {sample}"
    if value.get("model_value") not in (None, value["value"]):
        flags += f", model {value['model_value']:.5g}"
    return f"{number}{interval}{flags}, {sample}{_time(value['measured_at'])}{_TRUST[value['quality']]}"


def _check_lines(name: str, check: dict[str, Any]) -> Iterator[str]:
    if check["measured_at"] is None:
        yield f"check {name}: not measured yet"
        return
    verdict = "failed" if check["failed"] else "drifting" if check["drifting"] else "passed"
    biases = "".join(f", {each} bias {point['bias']:+.3g}" for each, point in check["properties"].items())
    yield f"check {name}: {verdict} at {_time(check['measured_at'])}{biases}"
    if check["spectrum"]:
        yield f"  {check['spectrum']['summary']}"
    if (doubt := check["in_doubt"]) and doubt["count"]:
        earlier = doubt["count"] - len(doubt["latest"])
        named = ", ".join(each["sample"] or f"id {each['id']}" for each in doubt["latest"])
        yield f"  in doubt: {named}" + (f", and {earlier} before them" if earlier else "")


def _lab_lines(lab: dict[str, Any]) -> Iterator[str]:
    for name, figures in lab["properties"].items():
        test = f", {figures['passes']} agree ({figures['needed']} must)" if figures["needed"] else ""
        errors = f"bias {figures['bias']:+.3g}, RMSEP {figures['rmsep']:.3g}"
        yield f"lab {name}: {figures['pairs']} pair{'s' * (figures['pairs'] != 1)}, {errors}{test}"
        if figures["correction"]:
            without = f"without it the bias is {figures['uncorrected_bias']:+.3g}"
            yield f"  corrected by {figures['correction']}; {without}"
        if figures["left_out"]:
            yield f"  gross errors, counted here but not learnt from: {', '.join(figures['left_out'])}"
        if figures["proposed_adjust"]:
            yield f"  they support {figures['proposed_adjust']['config']}"
    for key, title in (("skipped", "cells without a number"), ("unmatched", "rows that match nothing")):
        if count := lab[f"{key}_count"]:
            rows = lab[key][-_LAB_ROWS_LISTED:]
            yield f"lab {title}: {count}" + (f", of which the last {len(rows)} are" * (len(rows) < count))
            yield from (f"  line {row['line']} {row['sample']}: {row['reason']}" for row in rows)


def _time(text: str) -> str:
    return readable(datetime.fromisoformat(text).timestamp())
