from datetime import UTC, datetime

import pytest

from assayd.errors import ConfigError
from assayd.lab.table import read_table


def rows(text):
    return read_table(text.encode(), "lab.csv", ["protein", "oil"])


@pytest.mark.parametrize(
    ("times", "first"),
    [
        (["2026-03-01 14:30"], datetime(2026, 3, 1, 14, 30)),
        (["2026-03-01T14:30:00Z"], datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        (["2026-03-01T15:30:00+01:00"], datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        (["01.03.2026 14:30"], datetime(2026, 3, 1, 14, 30)),
        (["01/03/2026 14:30", "13/03/2026 08:00"], datetime(2026, 3, 1, 14, 30)),
        (["3/1/2026 2:30 PM", "3/13/2026 8:00 AM"], datetime(2026, 3, 1, 14, 30)),
        (["01/03/2026 14:30"], None),
        (["2026-03-01"], None),
    ],
)
def test_a_time_is_read_only_if_it_has_one_meaning(times, first):
    row = rows("time,protein\n" + "".join(f"{time},8.5\n" for time in times))[0]
    assert (row.time, bool(row.fault)) == (first, first is None)


def test_a_bad_row_costs_no_other():
    found = rows("Lab report\nSample,Protein (%),Oil\na,8.5,n/a\nb,<0.1,3\nc,8,5,3,1\nd,,3.5\n")
    assert [row.values for row in found] == [{"protein": 8.5}, {}, {}, {"oil": 3.5}]
    assert [row.line for row in found if row.fault] == [4, 5]


def test_a_table_without_the_properties_is_refused():
    with pytest.raises(ConfigError, match=r"lab\.csv: no header names"):
        rows("sample,fat\na,1\n")
