"""Editing the config of a running daemon."""

import hashlib
import signal

from tests.end_to_end.harness import calibration
from tests.support import cli, free_port, not_on_windows, wait_for


def reloaded(site, successful=1):
    wait_for(lambda: site.metric("config_last_reload_successful") == successful, "the reload")


def test_a_broken_edit_changes_nothing_and_says_where_it_is(site):
    site.start().measure("a")
    site.configure(channel='stale_afer = "1h"')
    reloaded(site, 0)

    mistake = "line 6: channels.dryer.stale_afer: unknown key; did you mean 'stale_after'?"
    assert mistake in cli("status", site.config).stdout
    wait_for(lambda: mistake in site.log(), "the log")
    assert site.measure("b")["status"] == "ok"

    site.config.write_text("[channels.dryer\n")
    wait_for(lambda: "line 1," in cli("status", site.config).stdout, "the syntax error")
    assert len(site.results()) == 2

    site.configure(channel="limits.protein.high = 8.0")
    reloaded(site)
    assert site.measure("c")["flags"] == "above_limit"
    assert site.metric("measurements_total", status="ok") == 3
    assert site.audit()[-1]["detail"]["sha256"] == hashlib.sha256(site.config.read_bytes()).hexdigest()
    assert [entry["event"] for entry in site.audit()][-3:] == ["config_refused"] * 2 + ["config_changed"]


def test_a_slip_in_the_folders_path_does_not_stop_the_channel(site):
    site.start().replace(site.config, site.config.read_text().replace("exports", "exprots"))
    reloaded(site, 0)
    assert site.measure("a")["status"] == "ok"


def test_a_replaced_calibration_takes_over_unless_it_is_damaged(site):
    file, other = site.folder / "meal.assay", calibration(seed=1)
    site.start()
    file.write_bytes(file.read_bytes()[:2000])
    reloaded(site, 0)
    assert site.measure("a")["calibration"] == calibration().id

    other.save(file)
    reloaded(site)
    assert site.measure("b")["calibration"] == other.id
    assert site.metric("calibration_info", calibration=other.id) == 1
    assert {path.stem for path in (site.state / "calibrations").iterdir()} == {other.id, calibration().id}


def test_channels_come_and_go_and_the_listener_moves_without_disturbing_the_rest(site):
    site.start().measure("a")
    site.configure(
        '[channels.twin]\ncalibration = "meal.assay"\nsource = { type = "folder", path = "exports" }'
    )
    wait_for(lambda: site.metric("prediction", channel="twin"), "the new channel")

    site.port = free_port()
    site.configure()
    wait_for(lambda: site.get("/readyz")[0] == 200, "the new address")

    assert list(site.api("status")["channels"]) == ["dryer"]
    assert site.metric("measurements_total", status="ok") == 1
    assert "dryer: normal" in cli("status", site.config).stdout


@not_on_windows("Windows has no SIGHUP")
def test_sighup_reloads(site):
    before = site.start().metric("config_last_reload_success_timestamp_seconds")
    site.process.send_signal(signal.SIGHUP)
    wait_for(lambda: site.metric("config_last_reload_success_timestamp_seconds") > before, "the reload")
    assert site.measure("a")["status"] == "ok"


def test_unclear_columns_are_refused_until_one_is_chosen(site):
    first = site.start().measure("a")
    export = site.exports / "a.csv"
    rows = [line.split(",") for line in export.read_text().splitlines() if line[0].isdigit()]
    text = "wavelength,Raw,Processed\n" + "".join(f"{x},7,{y}\n" for x, y in rows)
    site.replace(export.with_stem("b"), text)
    assert site.result_of("b")["status"] == "rejected"

    site.configure(channel='instrument.column = "processed"')
    wait_for(lambda: site.audit()[-1]["event"] == "config_changed", "the reload")
    site.replace(export.with_stem("c"), text)
    assert site.result_of("c")["value"] == first["value"]
