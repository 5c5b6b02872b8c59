"""A disk that is full or refuses every write, a damaged database, and a backup under load."""

import random
import resource
import shutil
from contextlib import contextmanager, suppress

from benchmarks.faults import mounts
from benchmarks.faults.plant import Plant
from tests.support import cli, run_assayd, wait_for


@contextmanager
def unwritable(plant):
    """Every write of the daemon to any file fails, its log included, as on a disk that turned read-only."""
    limits = resource.prlimit(plant.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(plant.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    yield
    if plant.process.poll() is None:
        resource.prlimit(plant.process.pid, resource.RLIMIT_FSIZE, limits)


def _ride_out(plant, outage, files):
    with outage:
        plant.send(files)
        wait_for(lambda: "storage" in plant.causes(), "the failure to show")
        wait_for(lambda: plant.metric("backlog") + plant.stored() == len(plant.sent["dryer"]), "the backlog")
        for _ in range(25):
            assert plant.metric("channel_state", state="failure") == 1
            assert plant.metric("storage_up") == 0
            assert (plant.get("/readyz")[0], plant.get("/healthz")[0]) == (503, 200)
            plant.send()
        shown = plant.channel()
        assert shown["values"]["protein"]["quality"] != "good"
        assert shown["last_measurement"]["id"] == shown["process_count"] == plant.stored()
    plant.work_off()
    wait_for(lambda: "storage" not in plant.causes() and plant.get("/readyz")[0] == 200, "the recovery")


def read_only_disk(folder, long):
    rounds = 10 if long else 1
    with Plant(folder) as plant:
        plant.start().latency()
        for _ in range(rounds):
            _ride_out(plant, unwritable(plant), 200)
        with unwritable(plant):
            plant.send(5)
            wait_for(lambda: "storage" in plant.causes(), "the failure to show")
            plant.stop()
        plant.start().work_off()
        return f"{rounds} outages and a stop during one; {plant.verify():,} files stored once"


@contextmanager
def _filled(disk, room):
    filler = disk / "filler"
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        for _ in range(shutil.disk_usage(disk).free // 4096 - room):
            file.write(bytes(4096))
    yield
    filler.unlink()


@mounts.with_own_mounts
def full_disk(folder, long):
    """A real ENOSPC, with a little room left or none; then a start on a full disk and on a read-only one."""
    rounds = 10 if long else 1
    with Plant(folder) as plant:
        plant.state.mkdir()
        mounts.mount(plant.state, "tmpfs", "size=200m" if long else "size=40m")
        plant.start().latency()
        for round_ in range(rounds):
            _ride_out(plant, _filled(plant.state, room=40 * ((round_ + 1) % 2)), 1500 if long else 300)
        assert plant.stop() == 0
        plant.send(5)
        with _filled(plant.state, room=0):
            _expect_refusal(plant, "room")
        mounts.mount(plant.state, "tmpfs", flags=mounts.REMOUNT | mounts.READ_ONLY)
        _expect_refusal(plant, "writable")
        mounts.mount(plant.state, "tmpfs", flags=mounts.REMOUNT)
        plant.start().work_off()
        return f"{rounds} outages and two refused starts; {plant.verify():,} files stored once"


def _expect_refusal(plant, advice):
    told = run_assayd("run", plant.config, exit_code=1).stderr
    assert str(plant.state) in told and advice in told and "Traceback" not in told, told


def damaged_database(folder, long):
    rng = random.Random(0)
    with Plant(folder) as plant:
        plant.start().send(200)
        plant.work_off()
        assert plant.stop() == 0
        path = plant.state / "assayd.db"
        whole = path.read_bytes()
        trees = [page for (page,) in plant.query("SELECT rootpage FROM sqlite_master WHERE rootpage")]

        def overwritten(page, filling):
            return whole[: (page - 1) * 4096] + filling + whole[page * 4096 :]

        damages = [b"", overwritten(trees[1], bytes(4096))]
        if long:
            damages.append(rng.randbytes(8192))
            damages += [overwritten(page, rng.randbytes(4096)) for page in (1, *trees)]
            damages += [whole[: rng.randrange(len(whole) - 4096)] for _ in range(10)]
        for damage in damages:
            path.write_bytes(damage)
            _expect_refusal(plant, "restore a backup")
            assert path.read_bytes() == damage
        path.unlink()
        _expect_refusal(plant, "restore a backup")
        assert not path.exists()
        path.write_bytes(whole)
        plant.start().latency()
        path.rename(moved := folder / "moved")
        plant.send()
        wait_for(lambda: "storage" in plant.causes(), "the missing database to show")
        moved.rename(path)
        plant.work_off()
        plant.verify()
    return f"{len(damages) + 1} of {len(damages) + 1} refused with advice, and left as they were"


def backup(folder, long):
    """Each backup is restored, and must catch up to exactly what was sent."""
    rounds = 10 if long else 1
    with Plant(folder) as plant:
        plant.start()
        held = []
        for number in range(rounds):
            plant.send_table(1500 if long else 600)
            wait_for(lambda: plant.stored() > sum(held[-1:]), "ingest to begin")
            before = plant.stored()
            cli("backup", plant.config, folder / f"backup{number}")
            plant.work_off()
            assert plant.stop() == 0
            plant.verify()
            shutil.rmtree(plant.state)
            (folder / f"backup{number}").rename(plant.state)
            assert plant.stored() >= before
            plant.start().work_off()
            held.append(plant.verify())
    return f"{rounds} backups taken during ingest and restored; {held[-1]:,} measurements stored once"
