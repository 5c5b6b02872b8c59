"""Results put straight into a store, for a history that is too long to measure."""

from contextlib import closing
from itertools import islice

from assayd.measurement import Evidence, Measurement, Result
from assayd.store import measurements
from assayd.store.database import Store


def made(at, value, flags=(), *, channel="dryer", kind="process", properties=("protein",)):
    results = tuple(
        Result(name, value, value - 0.1, value + 0.1, 1.0, 1e-4, 17.0, 2e-4, 0.03, flags, value)
        for name in properties
    )
    return Measurement(0, channel, f"s{at:.0f}", "made.csv", kind, at, at, at, at, "earlier", results=results)


def record(state_dir, history, batch_size=500):
    history = iter(history)
    with closing(Store(state_dir)) as store:
        while batch := list(islice(history, batch_size)):
            with store.writing() as connection:
                numbered = enumerate(batch, start=measurements.newest_id(connection) + 1)
                measurements.insert(connection, [Evidence(each._replace(id=n), None) for n, each in numbered])
