"""Tables and lists as people save them."""

import unicodedata

import numpy as np
import pytest

from assayio import FormatError, read_samples
from assayio.datasets import read_entries
from assayio.encoding import EncodingError, decode_text
from tests.adapters.formats.examples import EXAMPLES, X, Y, lines, read, row, workbook
from tests.support import cli, not_on_windows

IDS, FAT, SPECTRA = ["Müller 1", "lot 2", "lot 3"], [1.5, 2.25, 10.5], np.array([Y, 2 * Y, -Y])
HEADER = ["sample", "fat", *X.astype(int).tolist()]
BODY = [[sample, fat, *y.tolist()] for sample, fat, y in zip(IDS, FAT, SPECTRA, strict=True)]
TABLE = [HEADER, *BODY]
TURNED = list(zip(*TABLE, strict=True))
guesses_code_pages = not_on_windows("there the PC's own code page is taken")


def text(rows, delimiter=",", end="\n"):
    return "".join(row(cells, delimiter) + end for cells in rows)


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


SAVED = {
    "clean": text(TABLE),
    "byte-order mark": text(TABLE).encode("utf-8-sig"),
    "Unicode text": text(TABLE, "\t", "\r\n").encode("utf-16"),
    "code page": text(TABLE).encode("cp1252"),
    "separate accents": unicodedata.normalize("NFD", text(TABLE)),
    "decimal commas": text(TABLE, ";").replace(".", ","),
    "quoted decimal commas": text([[f'"{cell}"' for cell in cells] for cells in TABLE]).replace(".", ","),
    "tabs": text(TABLE, "\t"),
    "spaces": text(TABLE, ", "),
    "separator line": "sep=;\n" + text(TABLE, ";"),
    "trailing separators": text(TABLE, end=",\n") + ",,,\n",
    "title": "Corn, spring 2024\nExported by,QA\n\n" + text(TABLE),
    "empty rows": text(TABLE, end="\n\n"),
    "letter case": text([[" Sample ID", "FAT (%)", *HEADER[2:]], *BODY]),
    "units in the axis": text([["sample", "fat", *(f"{x} nm" for x in HEADER[2:])], *BODY], "\t"),
    "prefixed axis": text([["sample", "fat", *(f"X{x}" for x in HEADER[2:])], *BODY]),
    "row of units": text([HEADER, ["", "%", *["AU"] * len(X)], *BODY]),
    "row numbers": text([[number or "", *cells] for number, cells in enumerate(TABLE)]),
    "notes": text([[*cells, "note"] for cells in TABLE]),
    "names last": text([[*cells[2:], cells[1], cells[0]] for cells in TABLE]),
    "joined files": text([HEADER, BODY[0], HEADER, *BODY[1:]]),
    "in columns": text(TURNED),
    "in columns, with tabs": "A title\n" + text(TURNED, "\t"),
    "in columns, with notes": text([*cells, "checked"] for cells in TURNED),
    "workbook": workbook(TABLE),
    "workbook with notes": workbook([["Notes"]], [["A title"], [], *([None, *cells] for cells in TABLE)]),
    "workbook in columns": workbook(TURNED),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_gives_the_same_however_it_is_saved(save, name):
    samples = read_samples(save(SAVED[name]), properties=["fat"])
    assert list(samples.samples) == IDS
    assert samples.references["fat"].tolist() == FAT
    np.testing.assert_array_equal([spectrum.y for spectrum in samples.spectra], SPECTRA)
    np.testing.assert_array_equal(samples.spectra[-1].x, X)


def test_units_in_the_header_are_declared(save):
    assert read_samples(save(SAVED["units in the axis"])).spectra[0].x_unit == "nm"
    percent = text([HEADER, ["", "%", *["%R"] * len(X)], *BODY])
    assert read_samples(save(percent)).spectra[0].y_kind == "percent_reflectance"


@pytest.mark.parametrize("order", [slice(1, None), slice(None, 0, -1)])
def test_a_table_without_ids_keeps_its_property(save, order):
    samples = read_samples(save(text([cells[order] for cells in TABLE])), properties=["fat"])
    assert (samples.references["fat"].tolist(), len(set(samples.samples))) == (FAT, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text([HEADER]), "a header but no rows"),
        (text([*TABLE, ["Total", *BODY[0][1:]]]), "line 5: 'Total' is a row of sums"),
        (text([*TABLE, BODY[0][:9]]), "line 5: 9 cells where 34 are expected"),
        (text(TABLE).replace("2.25", "2,25"), "line 3: 35 cells"),
        (text(TABLE).replace("2.25", "<0.1"), "column 'fat': line 3: '<0.1' is not a number"),
        (text(TABLE).replace("2.25", '"2,250"'), "decimal mark or a thousands separator"),
        (text(TABLE).replace("fat", "fatt"), "did you mean 'fatt'"),
        (text(TABLE).replace(",404,", ",4o4,"), "lies among the axis values"),
        (text([*TABLE, ["sample", "fat", *(X + 1)], *BODY]), "line 5: a second, different header"),
        pytest.param(
            text(TABLE).replace("Müller", "Ладе").encode("cp1251"),
            "save the file as UTF-8",
            marks=guesses_code_pages,
        ),
        (workbook(TABLE, TABLE), "several sheets hold data"),
        (workbook(TABLE)[:-30], "incomplete"),
    ],
    ids=range(12),
)
def test_a_doubtful_table_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(FormatError, match=r"data\.csv") as caught:
        read_samples(save(content), properties=["fat"])
    assert cause in str(caught.value)


def test_an_empty_reference_is_unknown(save):
    samples = read_samples(save(text(TABLE).replace("2.25", "")))
    np.testing.assert_array_equal(samples.references["fat"], [1.5, np.nan, 10.5])


def test_a_bad_row_costs_only_itself(save):
    entries = read_entries(save(text([HEADER, BODY[0], BODY[1][:5], BODY[2]])))
    assert [(entry.sample, hasattr(entry, "reason")) for entry in entries] == [
        *zip(IDS, [False, True, False], strict=True)
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_that_grows_by_odd_pieces_gives_each_row_once(encoding):
    data, bookmark, found = text(TABLE, end="\r\n").encode(encoding), None, {}
    for size in [*range(data.index(b"M"), len(data), 37), len(data)]:
        decoded = read(data[:size], growing=True, after=bookmark)
        bookmark = decoded.bookmark
        for position, entry in enumerate(decoded.entries, decoded.first_position):
            assert position not in found
            found[position] = entry.y
    np.testing.assert_array_equal(list(found.values()), SPECTRA)


def test_a_table_that_was_rewritten_is_read_from_its_start():
    bookmark = read(text(TABLE[:3])).bookmark
    assert read(text(TABLE), after=bookmark).first_position == 2
    assert len(read(text([HEADER, *BODY[::-1]]), after=bookmark).entries) == 3


def test_a_list_made_on_windows_finds_its_files(save, tmp_path):
    (tmp_path / "runs").mkdir()
    save(EXAMPLES["opus"].data, "runs/lot 1.0")
    save(lines("{x},{twice}\n"), "runs/lot 2.csv")
    listing = "Standards\r\nFile;Fat\r\n;%\r\nruns\\LOT 1.0;1,5\r\nruns/lot 2.csv;2,25\r\n"
    samples = read_samples(save(listing.encode("utf-16")), properties=["fat"])
    assert (samples.samples, samples.references["fat"].tolist()) == (("lot 1", "lot 2"), [1.5, 2.25])
    np.testing.assert_array_equal([spectrum.y for spectrum in samples.spectra], SPECTRA[:2])


def test_a_list_names_the_line_of_a_missing_file(save):
    with pytest.raises(FormatError, match=r"line 2: .*gone\.csv: it can't be read"):
        read_samples(save("file,fat\ngone.csv,1\n"))


@guesses_code_pages
def test_a_config_in_an_unclear_code_page_is_refused_by_its_line():
    assert decode_text('a = "5 µm, Müller"\r\n'.encode("cp1252"), "a.toml") == 'a = "5 µm, Müller"\n'
    with pytest.raises(EncodingError, match=r"a\.toml: line 2"):
        decode_text('\na = "Ладе"'.encode("cp1251"), "a.toml")


def test_other_units_predict_the_same_value(save, tmp_path):
    generator = np.random.default_rng(0)
    rows = [
        [f"s{n}", a, *(a * Y + generator.normal(0, 1e-3, 32))]
        for n, a in enumerate(np.linspace(0.5, 1.5, 15))
    ]
    units = ("--x-unit", "nm", "--y-kind", "absorbance")
    cli("calibrate", save(text([HEADER, *rows])), "--property", "fat", *units, "-o", tmp_path / "a.assay")
    files = [
        save(EXAMPLES["jcamp"].data, "a.jdx"),
        save(text([("cm-1", "%T"), *zip(1e7 / X, 100 * 10**-Y, strict=True)]), "b.csv"),
        save(text([("nm", "mAU"), *zip(X, 1000 * Y, strict=True)]), "c.csv"),
    ]
    printed = cli("predict", tmp_path / "a.assay", *files).stdout.splitlines()[1:]
    assert [float(line.split(",")[2]) for line in printed] == pytest.approx([1, 1, 1], abs=0.005)
    unknown = save("nm,Durchlass (%)\n" + lines("{x},{percent}\n"), "d.csv")
    assert "can't be converted" in cli("predict", tmp_path / "a.assay", unknown, exit_code=1).stderr
