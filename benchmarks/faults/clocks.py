"""The machine's clock jumps, and the instrument's goes to and from summer time."""

import os
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from benchmarks.faults.plant import Plant
from benchmarks.faults.saboteur import Orders
from tests.support import wait_for

_DAY = 86400


def _measure_at(plant, moment, stated=""):
    """Export a table with this file time, and see that its one row becomes the published value."""
    sample, kind = plant.next_sample()
    header = plant.stock.header.replace("sample,", "sample,timestamp,") if stated else plant.stock.header
    draft = plant.folder / "draft"
    draft.write_text(header + ",".join(filter(None, (sample, stated, plant.stock.cells[kind]))) + "\n")
    os.utime(draft, (moment, moment))
    draft.rename(plant.folder / "dryer" / f"{sample}.csv")
    wait_for(
        lambda: plant.channel()["values"]["protein"]["sample"] == sample, f"{sample} to be published", 20
    )


def clock_jumps(folder, long):
    offsets = [3600, -3600, 365 * _DAY, 0, 2 * _DAY - time.time(), 0]
    with Plant(folder, points=50) as plant:
        orders = Orders(plant)
        plant.configure('[retention]\nmax_age = "30d"')
        plant.start()
        _measure_at(plant, time.time())
        for earlier, offset in zip([0, *offsets], offsets, strict=False):
            orders.give("clock", offset)
            if offset > earlier + 900:
                assert plant.metric("prediction") is None
            if offset == 365 * _DAY:
                time.sleep(2.5)  # two rounds of retention, which must remove nothing
                assert plant.query("SELECT count(*) FROM spectra") == [(plant.stored(),)]
            _measure_at(plant, time.time() + offset)
            assert plant.get("/healthz")[0] == 200
        plant.configure('[retention]\nmax_age = "1s"', channel='stale_after = "2s"')
        _measure_at(plant, time.time())
        orders.give("clock", -3600)
        wait_for(lambda: plant.metric("prediction") is None, "the value to go stale under a slow clock", 20)
        orders.give("clock", 0)
        wait_for(lambda: not plant.query("SELECT 1 FROM spectra"), "retention to pass the future", 20)
        plant.verify()
    return "by an hour and a year, and to 1970: new values are published, old ones go stale, retention holds"


def summer_time(folder, long):
    """The instrument states local times without an offset."""
    count = 0
    with Plant(folder, points=50) as plant:
        orders = Orders(plant)
        plant.environment["TZ"] = "America/New_York"
        plant.configure('[channels.dryer.instrument]\ntime_zone = "Europe/Berlin"')
        plant.start()
        for change in (datetime(2027, 3, 28, 1, tzinfo=UTC), datetime(2027, 10, 31, 1, tzinfo=UTC)):
            for minutes in range(-90, 91, 5 if long else 30):
                moment = change + timedelta(minutes=minutes)
                orders.give("clock", moment.timestamp() - time.time())
                local = moment.astimezone(ZoneInfo("Europe/Berlin"))
                _measure_at(plant, moment.timestamp(), f"{local:%Y-%m-%d %H:%M:%S}")
                shown = plant.channel()["last_measurement"]["measured_at"]
                assert datetime.fromisoformat(shown) == moment, f"{local} became {shown}"
                count += 1
        plant.verify()
    return f"{count} local times across both changes, the doubled hour included, became the right UTC times"
