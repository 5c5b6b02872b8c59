import pytest

from assayio.datasets import read_vector
from assayio.formats import FormatError

POINTS = [(str(1100 + 2 * at), f"{at - 4.25}") for at in range(10)]


def down(points, delimiter=","):
    return "".join(delimiter.join(point) + "\n" for point in points)


def across(points):
    return down(zip(("sample", "b"), *points, strict=True))


def read(tmp_path, text):
    (path := tmp_path / "vector.csv").write_text(text)
    notices = []
    return read_vector(path, notices), notices


@pytest.mark.parametrize("layout", [down, across, lambda points: down([("nm", "b"), *points])])
@pytest.mark.parametrize("blank", ["", "#N/A"])
@pytest.mark.parametrize("end", [0, -1])
def test_a_coefficient_without_its_axis_value_is_not_dropped(tmp_path, layout, blank, end):
    points = list(POINTS)
    points[end] = blank, points[end][1]
    with pytest.raises(FormatError):
        read(tmp_path, layout(points))


@pytest.mark.parametrize("delimiter", [",", " "])
def test_an_axis_value_alone_is_no_heading(tmp_path, delimiter):
    with pytest.raises(FormatError, match="missing value at 1098"):
        read(tmp_path, "1098\n" + down(POINTS, delimiter))


@pytest.mark.parametrize("layout", [down, across])
def test_an_intercept_among_the_coefficients_is_named(tmp_path, layout):
    vector, (notice,) = read(tmp_path, layout([("(Intercept)", "3.2"), *POINTS]))
    assert (vector.y.tolist(), "(Intercept)" in notice) == ([float(b) for _, b in POINTS], True)


@pytest.mark.parametrize("heading", [",0\n", "10\n", "factors,5\n"])
def test_the_headings_of_other_programs_are_passed_over(tmp_path, heading):
    vector, notices = read(tmp_path, heading + down(POINTS))
    assert (vector.y.size, notices) == (10, [])
