"""What can happen to an export folder and the files in it."""

import os
import shutil
import signal
import sys
import time
from pathlib import Path

from benchmarks.faults import mounts
from benchmarks.faults.plant import Plant, Unavailable
from benchmarks.faults.saboteur import Orders
from tests.support import cli, wait_for

_BRISK = 'settle = "100ms"\nrescan = "50ms"'


def burst(folder, long):
    """The daemon is stopped meanwhile, so that the kernel's event queue is sure to overflow."""
    queue = int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())
    # Each file raises three events: created, modified and closed.
    count = 50_000 if long else min(queue // 3 + 200, 6000)
    with Plant(folder, points=700 if long else 50) as plant:
        plant.start().latency()
        plant.process.send_signal(signal.SIGSTOP)
        plant.send(count)
        plant.process.send_signal(signal.SIGCONT)
        plant.work_off()
        if long:
            plant.send(count)
            plant.work_off()
        plant.latency()
        assert plant.channel()["values"]["protein"]["sample"] == plant.sent["dryer"][-1]
        peak = plant.memory("VmHWM")
        plant.verify()
    return f"bursts of {count:,} files against a queue of {queue:,} events; peak {peak:.0f} MB"


def remounted_share(folder, long):
    """It comes back with other inodes and times, and with what was exported meanwhile."""
    rounds = 10 if long else 2
    with Plant(folder, points=50) as plant:
        plant.configure(source=_BRISK)
        share, server = folder / "dryer", folder / "server"
        plant.start().send(50)
        for round_ in range(rounds):
            plant.work_off()
            share.rename(server)
            wait_for(lambda: "source_down" in plant.causes(), "the outage to show")
            plant.send(20, into=server)
            shutil.copytree(server, share, copy_function=(shutil.copy, shutil.copy2)[round_ % 2])
            shutil.rmtree(server)
            wait_for(lambda: plant.metric("source_up") == 1, "the share to be back")
            plant.send(5)
        plant.work_off()
        wait_for(lambda: plant.metric("backlog") == 0, "the copies to be read")
        return f"{rounds} remounts; {plant.verify()} files stored once"


@mounts.with_own_mounts
def hanging_share(folder, long):
    with Plant(folder, ("dryer", "share"), points=50) as plant:
        if not long:
            Orders(plant)  # for its shorter patience
        plant.start().latency("share")
        with mounts.hanging(folder / "share"):
            began, delays = time.monotonic(), []
            while "source_down" not in plant.causes("share"):
                assert time.monotonic() < began + 60, "the hanging share doesn't show"
                delays.append(plant.latency())
                time.sleep(0.2)
            noticed = time.monotonic() - began
            assert plant.get("/healthz")[0] == 200
            plant.configure(channel='stale_after = "1h"', source='settle = "2s"')
            wait_for(lambda: plant.channel()["stale_after"] == 3600, "a reload")
            if long:
                assert plant.stop() == 0
                plant.start()
            delays.append(plant.latency())
        plant.send(20, "share")
        plant.work_off()
        wait_for(lambda: plant.metric("source_up", channel="share") == 1, "the share to be back")
        plant.verify()
    return f"shown after {noticed:.0f} s; the other channel took at most {max(delays) * 1e3:.0f} ms"


def permissions(folder, long):
    with Plant(folder, points=50) as plant:
        if not os.geteuid():
            if not (setpriv := shutil.which("setpriv")):
                raise Unavailable("root may read any file, and setpriv is not there to take that right away")
            plant.command = [setpriv, "--bounding-set=-all", "--inh-caps=-all", *plant.command]
        secret = plant.send()
        (locked := folder / "dryer" / "locked").mkdir()
        plant.send(3, into=locked)
        for path in (secret, locked):
            path.chmod(0)
        try:
            plant.start().latency()
            (reason,) = wait_for(
                lambda: plant.query("SELECT reason FROM measurements WHERE reason > ''"), "it"
            )
            assert "s0.csv" in reason[0] and "permission" in reason[0]
            assert "locked" in plant.channel()["source"]["problem"]
        finally:
            for path in (secret, locked):
                path.chmod(0o755)
        wait_for(lambda: plant.stored() == 6 and plant.metric("source_up") == 1, "the files to be read")
        plant.verify(rejections=1)
    return "the file is rejected once and the folder named; both are read when the rights are granted"


_NAMES = (
    *(
        name.encode()
        for name in ("試料", "проба", "عينة", "Ö", "O\u0308", "🧪", "a b", "a\nb", "a\tb", "a\\b")
    ),
    *(b"'); DROP TABLE results; --", b'<b>"x"', b"=1+1", b"%s{0}", b"-rf", b"\x1b[31m", b"n" * 240),
    *(b"Pr\xfcfung", b"Pr\xe4fung", b"\xff\xfe", b"\xed\xa0\x80", "試料".encode("shift_jis")),
)


def odd_names(folder, long):
    """Also with the C locale, in which Python would decode no name at all."""
    with Plant(folder, points=50) as plant:
        plant.environment = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        plant.configure(source=_BRISK)
        plant.start()
        exports = os.fsencode(folder / "dryer")
        for count, name in enumerate(_NAMES, start=1):
            place = Path(os.fsdecode(b"%b/%b/%b s%d.csv" % (exports, name, name, count)))
            place.parent.mkdir()
            place.write_bytes(plant.stock.files[count])
            wait_for(lambda count=count: plant.stored() == count, ascii(name))
            assert plant.channel()["last_measurement"]["sample"].endswith(f"s{count}")
            assert plant.get("/metrics")[0] == 200
        cli("status", plant.config)
        assert plant.stop() == 0
        # Touched, the files are read again, and in another locale they must still be the same measurements.
        for path in (folder / "dryer").glob("*/*"):
            path.touch()
        plant.environment = {"LC_ALL": "C.UTF-8"}
        plant.start().latency()
        wait_for(lambda: plant.metric("backlog") == 0, "the files to be read again")
        rows = plant.results()[:-1]
        assert len({row["source"] for row in rows}) == len(rows) == len(_NAMES), rows
        assert rows[0]["sample"] == "試料 s1" or sys.getfilesystemencoding() != "utf-8", rows[0]
        plant.sent["dryer"] += [
            sample for (sample,) in plant.query("SELECT sample FROM measurements ORDER BY id")
        ][:-1]
        plant.verify()
    return f"{len(_NAMES)} names of files and folders, five of them not UTF-8, each stored once"
