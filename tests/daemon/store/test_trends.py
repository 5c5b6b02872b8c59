from contextlib import closing

from assayd.store import renames, trends
from assayd.store.database import Store
from tests.end_to_end.history import made, record


def test_a_trend_goes_by_product_and_reaches_back_past_a_new_name_and_an_upgrade(tmp_path):
    idle = [made(at, 0.0, kind="idle", properties=()) for at in (12.0, 13.0, 30.0)]
    graded = [made(at, value)._replace(product=name) for at, value, name in [(11, 8, "a"), (15, 12, "b")]]
    record(tmp_path, [*graded, *idle])
    with closing(Store(tmp_path)) as store, store.writing() as connection:
        connection.execute("INSERT INTO trends VALUES ('dryer', 10, 0, 'protein', 0, 2, 18, 8.5, 9.5, 0)")
        renames.rename(connection, "dryer", "kiln")
    record(tmp_path, [made(16.0, 99.0), made(21.0, 13.0, channel="kiln")._replace(product="b")])

    with closing(Store(tmp_path)) as store, store.reading() as connection:
        summed = trends.periods(connection, "kiln", "protein", 0, 40, 10)
        assert [(each.at, each.product, each.mean) for each in summed] == [
            *((0, "", 9), (10, "a", 8)),
            *((10, "b", 12), (20, "b", 13)),
        ]
        assert [each.value for each in trends.points(connection, "kiln", "protein", 0, 40)] == [8, 12, 13]
        assert trends.stops(connection, "kiln", 0, 40) == [(12, 15), (30, 40)]
        assert trends.steps_with_stops(connection, "kiln", 0, 40, 10) == [(10, 20), (30, 40)]
