import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from assayd.lab.matching import Matcher, Rules
from assayd.lab.table import LabRow
from assayd.store import renames, schema

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp()
RULES = Rules("dryer", "UTC", window=600.0, lag=0.0)


@pytest.fixture
def database():
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        schema.migrate(connection)
        yield connection


def record(database, sample, minute, kind="process", channel="dryer", clock=0):
    at = NOON + 60 * minute
    return database.execute(
        "INSERT INTO measurements (channel, sample, source, kind, standard, measured_at, received_at, "
        "made_at, calibration, status, reason) VALUES (?, ?, '', ?, '', ?, ?, ?, '', 'ok', '')",
        (channel, sample, kind, at + clock, at, at),
    ).lastrowid


def row(sample, minute=None, value=8.0):
    time = None if minute is None else datetime.fromtimestamp(NOON + 60 * minute, UTC)
    return LabRow(2, sample, time, {"protein": value})


def matched(database, *rows, rules=RULES):
    return {number: value for (number, _), value in Matcher(rules).match(database, rows).values.items()}


def test_the_time_chooses_among_the_measurements_of_a_batch(database):
    ids = [record(database, "B7", minute) for minute in (0, 2, 4, 6)]
    record(database, "B8", 2.3)
    assert matched(database, row("B7", 2.4, 1), row("b7", 4, 2)) == {ids[1]: 1, ids[2]: 2}
    assert matched(database, row("B7")) == {ids[3]: 8}
    tomorrow = record(database, "B7", 1440)
    assert matched(database, row("B7"), row("B7", 700)) == {}
    assert matched(database, row("B7", 1441)) == {tomorrow: 8}


def test_an_id_that_comes_again_does_not_overwrite_its_first_use(database):
    first = record(database, "B7", 0)
    assert matched(database, row("B7", 180)) == {first: 8}
    assert matched(database, row("B7", 1, 1), row("B7", 1440, 2)) == {first: 1}


def test_the_sample_passed_the_probe_one_lag_before_it_was_taken(database):
    ids = [record(database, f"m{minute}", minute) for minute in range(10)]
    assert matched(database, row("", 7), rules=RULES._replace(lag=240.0)) == {ids[3]: 8}


def test_the_labs_time_is_not_read_on_an_instrument_clock_that_is_an_hour_slow(database):
    ids = [record(database, "", minute, clock=-3600 * (minute > 30)) for minute in range(0, 200, 2)]
    assert list(matched(database, row("", 10), row("", 70), row("", 199))) == [ids[5], ids[35], ids[-1]]


def test_an_empty_belt_pairs_with_nothing(database):
    record(database, "last", 0)
    record(database, "EMPTY", 3, "idle")
    assert matched(database, row("", 3), row("EMPTY")) == {}


def test_ids_are_found_without_their_zeros_and_under_an_earlier_name_of_the_channel(database):
    ids = [record(database, "0042", 0), record(database, "B1", 1, channel="old name")]
    renames.rename(database, "old name", "dryer")
    record(database, "B2", 2, channel="old name")
    assert list(matched(database, row("42"), row("B1.csv"), row("B2"))) == ids


def test_a_kept_answer_gives_way_to_a_later_measurement(database):
    matcher, rows = Matcher(RULES), [row("late"), row("", 5, 2)]
    matcher.catch_up(database)
    record(database, "early", 0)
    matcher.match(database, rows)
    record(database, "unrelated", 100)
    matcher.catch_up(database)
    late, nearer = record(database, "LATE", 200), record(database, "nearer", 5)
    assert matcher.catch_up(database)
    assert matcher.match(database, rows).values == {(late, "protein"): 8, (nearer, "protein"): 2}
    record(database, "unrelated", 300)
    assert not matcher.catch_up(database)
