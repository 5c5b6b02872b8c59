import pytest

from assayio.formats import read_cells


@pytest.mark.parametrize("delimiter", ",;\t")
def test_numbers_in_an_id_are_no_cells(delimiter):
    text = "sample,protein\n" + "".join(f"Silo 3 10{n},8.{n}\n" for n in range(9))
    rows = read_cells(text.replace(",", delimiter).encode(), "lab.csv").rows
    assert rows[2].cells == ["Silo 3 101", "8.1"]


def test_blanks_part_numbers_with_decimal_commas():
    cells = read_cells(b"nm, A\n400 0,25\n402 0,5\n404 0,75\n", "a.txt")
    assert (cells.rows[1].cells, cells.mark) == (["400", "0,25"], ",")
