import pytest

from assayd.lab import file
from assayd.lab.file import Extent, LabFile

TABLE = "sample,protein\n" + "".join(f"s{number},8.{number + 10}\n" for number in range(8))


@pytest.fixture
def saved(tmp_path):
    followed = LabFile(Extent())

    def save(text):
        if text is not None:
            (tmp_path / "lab.csv").write_text(text)
        followed.read(tmp_path / "lab.csv", ["protein"])
        return followed

    save(TABLE)
    return save


def test_a_save_that_stops_at_any_byte_costs_the_last_row_at_most(saved):
    whole = saved(TABLE).rows
    for length in range(len(TABLE)):
        saved(TABLE)
        rows = saved(TABLE[:length]).rows
        assert rows is None or [row[:4] for row in rows] in [[r[:4] for r in whole[:n]] for n in (7, 8)], (
            length
        )


def test_a_table_that_stays_shorter_is_believed_unless_it_is_empty_or_torn(saved, monkeypatch):
    three = "".join(TABLE.splitlines(keepends=True)[:4])
    monkeypatch.setattr(file, "SAVE_SECONDS", 0.0)
    for text in ("", "sample,protein\n", three[:-3]):
        assert (saved(text).rows, "earlier values stand" in saved(None).problem) == (None, True)
    monkeypatch.undo()
    assert (saved(three).rows, saved(None).problem) == (None, "")
    monkeypatch.setattr(file, "SAVE_SECONDS", 0.0)
    assert len(saved(None).rows) == 3


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (TABLE.replace("s2,8.12\ns3,8.13\n", ""), 6),
        (TABLE.replace("s7,8.17\n", ""), 7),
        (TABLE + "s8,8.18", 9),
        ("sample,protein\nt1,8\nt2,9\n", 2),
    ],
)
def test_ordinary_edits_count_at_once(saved, text, count):
    assert len(saved(text).rows) == count
