"""A long life's data: bytes on disk, a start beside many results, and a table that never stops growing."""

import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import numpy as np

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Spectrum
from assayd.store import schema, spectra, verification
from assayd.store.database import Database, Store
from assayio.formats import decode
from benchmarks.faults.plant import Plant
from benchmarks.speed.row import Row, ms
from tests.support import ROOT, SHARED, wait_for


def packing(folder):
    """The first spectrum of each real export, and then a whole measurement of 2,048 points."""
    if exports := _real_exports():
        shares = []
        with closing(Store(folder / "state")) as store, store.writing() as connection:
            for number, spectrum in enumerate(exports, start=1):
                spectra.insert(connection, {number: spectrum})
                assert spectra.get(connection, number, "").y.tobytes() == spectrum.y.tobytes()
                query = "SELECT length(y) FROM spectra WHERE measurement = ?"
                shares.append(connection.execute(query, (number,)).fetchone()[0] / spectrum.y.nbytes)
        halved = sum(share <= 0.5 for share in shares)
        yield Row(
            f"The values of {len(shares)} real exports, each given back bit for bit",
            f"median {np.median(shares):.0%} of the bytes, at most {max(shares):.0%}; {halved} are halved",
            "float64",
            "half",
            np.mean(shares) <= 0.5,
        )
        for name, spectrum in ((each.sample, each) for each in exports if each.y.shape == (2048,)):
            size = _bytes_a_measurement(folder / name, spectrum)
            yield Row(
                f"Disk for a measurement like {name}", f"{size / 1e3:.1f} kB", "", "8.5 kB", size <= 8500
            )


def _real_exports():
    found = []
    for path in sorted(SHARED.glob("*formats/*/*")):
        try:
            entries = decode(path.read_bytes(), path.name).entries
        except AssayError:
            continue
        found += [replace(each, sample=path.name) for each in entries if isinstance(each, Spectrum)][:1]
    return found


def _bytes_a_measurement(folder, spectrum):
    """Its values, turned a little further for each file, go through the daemon with all that it stores."""
    count, x = 500, np.linspace(1100, 2500, spectrum.y.size).tolist()
    with Plant(folder) as plant:
        sizes = []
        for first in (0, count):
            for number in range(first, first + count):
                lines = map("{!r},{!r}\n".format, x, np.roll(spectrum.y, number).tolist())
                (folder / "dryer" / f"{plant.next_sample()[0]}.csv").write_text("".join(lines))
            plant.start().work_off()
            assert plant.stop() == 0
            assert plant.query("SELECT count(*) FROM spectra JOIN results USING (measurement)") == [
                (first + count,)
            ]
            sizes.append((plant.state / "assayd.db").stat().st_size)
    return (sizes[1] - sizes[0]) / count


def large_start(folder):
    """A database of schema 1, so that the first start migrates it. Its rows are copies of a real one's."""
    count = 2_000_000
    with Plant(folder, points=50) as plant:
        shutil.copytree(ROOT / "tests/fixtures/schema-1/state", plant.state)
        _multiply(plant.state / "assayd.db", count)
        size = (plant.state / "assayd.db").stat().st_size
        for work in ("with the migration from schema 1", "again"):
            seconds, cpu = plant.timed_start() + plant.latency(), plant.cpu_seconds()
            yield Row(
                f"Start to first result beside {count:,} measurements ({size / 1e9:.1f} GB), {work}",
                f"{ms(seconds)}, {ms(cpu)} of CPU",
                "",
                "5 s",
                seconds <= 5,
            )
            assert plant.stop() == 0
        assert plant.query("PRAGMA user_version") == [(schema.VERSION,)]
        with closing(sqlite3.connect(plant.state / "assayd.db")) as connection, connection:
            number, y = connection.execute("SELECT max(measurement), y FROM spectra").fetchone()
            connection.execute(
                "UPDATE spectra SET y = ? WHERE measurement = ?", (y[:-1] + bytes([y[-1] ^ 1]), number)
            )
        with closing(Database(plant.state)) as database:
            began = time.process_time()
            assert verification.first_unlisted_damage(database) == number
    yield Row("Finding a flipped bit in the last of them", f"{ms(time.process_time() - began)} of CPU")


def _multiply(path, count):
    numbers = f"WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n LIMIT {count})"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            f"""PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -200000;
            {numbers} INSERT INTO measurements
            SELECT i, channel, CAST(printf('%016d', i) AS BLOB), i, i || '.csv', kind, standard,
                   measured_at - {count} + i, received_at - {count} + i,
                   calibration, status, reason, NULL, NULL
            FROM n, measurements WHERE id = 2;
            {numbers} INSERT INTO results
            SELECT i, position, property, value, low, high, t2, q, t2_limit, q_limit, leverage, flags
            FROM n, results WHERE measurement = 2;
            {numbers} INSERT INTO spectra SELECT i, axis, x_unit, y_kind, times, y
            FROM n, spectra WHERE measurement = 2;"""
        )


def growing_table(folder):
    """What one more row costs in a short table, and in one past the limit for other files."""
    with Plant(folder) as plant:
        (table := folder / "dryer" / "log.csv").write_text(plant.stock.header + plant.rows(10))
        plant.start().work_off()
        short = _bytes_read_for_a_row(plant, table)
        with table.open("a") as file:
            while file.tell() < 300e6:
                file.write(plant.rows(1000))
        plant.work_off(timeout=3600)
        long = _bytes_read_for_a_row(plant, table)
        assert plant.stop() == 0
        plant.start()
        _bytes_read_for_a_row(plant, table)
        plant.verify()
    yield Row(
        f"A row added to a table of {table.stat().st_size / 1e6:.0f} MB",
        f"{long / 1e3:.0f} kB read",
        f"to one of 10 rows: {short / 1e3:.0f} kB",
        "no growth",
        long < 2 * short,
    )


def _bytes_read_for_a_row(plant, table):
    """By the daemon, from any file. The median of nine."""
    counts = []
    for _ in range(9):
        before = plant.bytes_read()
        with table.open("a") as file:
            file.write(plant.rows(1))
        wait_for(lambda: plant.stored() == plant.total(), "the row")
        counts.append(plant.bytes_read() - before)
    return np.median(counts)
