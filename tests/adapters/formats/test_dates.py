from datetime import UTC, datetime

import pytest

from assayio.formats.dates import parse_moment


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("Mon May 06 15:13:40 CEST 2013", datetime(2013, 5, 6, 13, 13, 40, tzinfo=UTC)),
        ("Tue Mar 18 08:44:17 EST 2014", datetime(2014, 3, 18, 8, 44, 17)),
        ("2024-01-02T03:04:05-05:30", datetime(2024, 1, 2, 8, 34, 5, tzinfo=UTC)),
        ("1/15/2014 12:05:00 AM", datetime(2014, 1, 15, 0, 5)),
        ("02.01.2024 10:00", datetime(2024, 1, 2, 10)),
        ("02/01/2024 10:00", None),
        ("2024-02-30 10:00", None),
        ("1970-01-01 00:00:07", None),
    ],
)
def test_times_are_read_unless_ambiguous_or_impossible(text, moment):
    assert parse_moment(text) == moment
