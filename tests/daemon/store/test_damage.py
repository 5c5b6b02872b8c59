"""A flipped bit in a stored spectrum is noticed, and stops nothing else."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from assaycal.spectra.spectrum import Spectrum
from assayd.errors import DamageError
from assayd.store import spectra, verification
from assayd.store.database import Store
from tests.end_to_end.harness import INSTRUMENT, MIDDLE, Site
from tests.support import cli, run_assayd, wait_for

X = np.array([200.0, 202.0, 204.0])
RUN = Spectrum(X, np.array([[0.1, 0.2, 0.3], [0.4, 0.5, -0.0]]), "", "nm", "absorbance", np.array([0.0, 1.0]))


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as store:
        with store.writing() as connection:
            spectra.insert(connection, dict.fromkeys(range(1, 6), RUN))
        yield store


def flip(connection, table, column, bit, where="1"):
    (stored,) = connection.execute(f"SELECT {column} FROM {table} WHERE {where}").fetchone()
    data = bytearray(stored.encode() if isinstance(stored, str) else stored)
    data[bit // 8] ^= 1 << bit % 8
    kind = "TEXT" if isinstance(stored, str) else "BLOB"
    connection.execute(f"UPDATE {table} SET {column} = CAST(? AS {kind}) WHERE {where}", (data,))


@pytest.mark.parametrize(
    "place", ["spectra.y", "spectra.times", "spectra.x_unit", "spectra.y_kind", "axes.x"]
)
def test_every_flipped_bit_is_noticed(store, place):
    table, column = place.split(".")
    with store.writing() as connection:
        kept = spectra.get(connection, 1, "")
        assert (kept.y.tobytes(), kept.x_unit, kept.y_kind) == (RUN.y.tobytes(), "nm", "absorbance")
        for bit in range(8 * connection.execute(f"SELECT length({column}) FROM {table}").fetchone()[0]):
            connection.execute("SAVEPOINT whole")
            flip(connection, table, column, bit, "rowid = 1")
            with pytest.raises(DamageError, match="measurement 1"):
                spectra.get(connection, 1, "")
            assert 1 in spectra.verify(connection, 0, 1).damaged
            connection.execute("ROLLBACK TO whole")


def test_a_damaged_axis_is_mended_by_the_next_spectrum_on_it(store):
    with store.writing() as connection:
        flip(connection, "axes", "x", 50)
        spectra.insert(connection, {6: RUN})
        assert spectra.verify(connection, 0, 10**6) == (6, [])


def test_a_round_goes_on_where_the_last_stopped_and_comes_round(store, monkeypatch):
    monkeypatch.setattr(verification, "_SLICE_BYTES", 1)
    cut_off = verification.Round(store)
    assert cut_off.advance() + cut_off.advance() == []
    cut_off.save_place()
    with store.writing() as connection:
        for number in (2, 4):
            flip(connection, "spectra", "y", 0, f"measurement = {number}")
    for expected in ([4, 2], []):
        round_, news = verification.Round(store), []
        while not round_.finished:
            news += round_.advance()
        assert news == expected


def test_the_daemon_tells_of_a_damaged_spectrum_and_measures_on(tmp_path):
    with Site(tmp_path / "site") as site:
        site.start().measure("first")
        assert site.metric("damaged_spectra") == 0
        assert site.metric("state_free_bytes") == pytest.approx(shutil.disk_usage(tmp_path).free, rel=0.1)
        site.stop()
        with closing(sqlite3.connect(site.state / "assayd.db")) as connection, connection:
            flip(connection, "spectra", "y", 900)
        assert "measurement 1 is damaged" in cli("backup", site.config, tmp_path / "a", exit_code=1).stderr

        site.start()
        wait_for(lambda: site.metric("damaged_spectra") == 1, "the finding")
        assert site.measure("second")["status"] == "ok"
        code, body = site.get("/api/v1/spectra/1")
        assert code == 503 and "is damaged" in json.loads(body)["error"]
        assert "Damaged spectra in the store: 1" in cli("status", site.config).stdout
        assert [entry["event"] for entry in site.audit()].count("spectra_damaged") == 1
        cli("backup", site.config, tmp_path / "b")


def test_a_damaged_background_rejects_spectra_until_the_next(tmp_path):
    site = Site(tmp_path)

    def counts_of(name, absorbance):
        lines = (f"{x:g},{50000 * 10**-a:.3f}\n" for x, a in zip(INSTRUMENT.x, absorbance, strict=True))
        site.replace(site.exports / f"{name}.csv", "".join(lines))
        run_assayd("run", site.config, "--once", exit_code=int(name == "a"))
        return site.results()[-1]

    site.configure(channel='instrument.y_kind = "counts"', source='settle = "20ms"')
    sample, blank = INSTRUMENT.measure(MIDDLE, site.rng).y, np.linspace(0, 1e-4, len(INSTRUMENT.x))
    counts_of("background", blank)
    with closing(sqlite3.connect(site.state / "assayd.db")) as connection, connection:
        flip(connection, "spectra", "y", 100)
    assert "background is damaged" in counts_of("a", sample)["reason"]
    counts_of("background2", blank)
    assert float(counts_of("b", sample)["value"]) == pytest.approx(MIDDLE["protein"], abs=0.3)
