"""A folder of spectrum files, joined to the lab's sheet."""

import numpy as np
import pytest

from assayio import FormatError
from assayio.datasets import read_dataset
from tests.adapters.formats.examples import workbook


def export(title):
    head = f"##TITLE={title}\n##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##YUNITS=ABSORBANCE\n##NPOINTS=3\n"
    return head + "##XYPOINTS=(XY..XY)\n400, 0.1\n402, 0.2\n404, 0.3\n##END=\n"


@pytest.fixture
def joined(tmp_path):
    """Files are given as ``name`` or ``name=title``."""

    def read(files, sheet, data="spectra", **settings):
        for file in files.split():
            name, _, title = file.partition("=")
            (path := tmp_path / "spectra" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(export(title or path.stem), "utf-8")
        (tmp_path / "lab.csv").write_bytes(sheet.encode() if isinstance(sheet, str) else sheet)
        return read_dataset([tmp_path / data], ["fat"], required=True, sheet=tmp_path / "lab.csv", **settings)

    return read


@pytest.mark.parametrize(
    ("files", "sheet", "samples", "values"),
    [
        ("a.dx b.dx", "sample,fat\nb,2\na,1", "a b", [1, 2]),
        ("1.dx=A 2.dx=A 3.dx=B", "Sample ID,fat\nA,1\nB,2", "A A B", [1, 1, 2]),
        ("A.dx=untitled B.dx=untitled", "sample,fat\nA,1\nB,2", "A B", [1, 2]),
        ("A.dx=untitled B.dx=untitled", "file,fat\nA.dx,1\nB,2", "A B", [1, 2]),
        ("1.dx=A 2.dx=A", "file,fat\n1.dx,1\n2.dx,1", "A A", [1, 1]),
        ("m.0 m.1", "file,fat\nm.0,1\nm.1,2", "m.0 m.1", [1, 2]),
        ("m.0 m.1 n.0", "sample,fat\nm,1\nn,2", "m m n", [1, 1, 2]),
        ("x.dx y.dx", "File name,Sample,fat\nD:\\NIR\\X.DX,S,1\ny.dx,S,1", "S S", [1, 1]),
        ("S1_1.dx S1_2.dx S10_1.dx S2-rep1.dx", "id,fat\nS1,1\nS2,2\nS10,3", "S1 S1 S2 S10", [1, 1, 2, 3]),
        ("007.dx 010.dx", "sample,fat\n7,1\n10.0,2", "7 10.0", [1, 2]),
        ("a.dx b.dx", "No,Lab ref,Remark,fat\n1,A,,1\n2,B,late,2", "A B", [1, 2]),
        ("a.dx b.dx", "Spring\n\nSample;FAT\n;%\na;1,5\nb;2,5 %\n;\n", "a b", [1.5, 2.5]),
        ("a.dx b.dx", workbook([["Lab"], [], ["Sample", "Fat"], ["a", 1.5], ["b", 2]]), "a b", [1.5, 2]),
        ("a.dx b.dx c.dx", "sample,fat\na,1.0\na,1.2\nb,5\nc,9", "a b c", [1.1, 5, 9]),
        ("c_07.dx c_08_1.dx c_08_2.dx", "sample,fat\nC-07,1\nC-08,2", "C-07 C-08 C-08", [1, 2, 2]),
        ("T-5.dx T_5.dx", "sample,fat\nT-5,1\nT_5,2", "T-5 T_5", [1, 2]),
    ],
    ids=range(16),
)
def test_spectra_get_their_rows(joined, files, sheet, samples, values):
    data = joined(files, sheet).samples
    assert list(data.samples) == samples.split()
    np.testing.assert_allclose(data.references["fat"], values)


@pytest.mark.parametrize(
    ("files", "rows", "told"),
    [
        ("S-12.dx", "S012,1", "S-12.dx (is it 'S012' in line 3?)"),
        ("Corn17.dx", "Corn07,1\nCron17,2", "Corn17.dx (is it 'Cron17' in line 4?)"),
        ("Corn17.dx", "Corn18,1", "spectra without a row: Corn17.dx\n"),
        ("T_5.dx", "T-5,1\nT 5,2", "it may be 'T-5' or 'T 5'"),
        ("12_34.dx", "12-34,1", "spectra without a row"),
        ("S12.dx", "S1,1", "rows without a spectrum: S1"),
        ("A.dx=B", "A,1\nB,2", "it may be 'B' or 'A'"),
        ("B_2.dx", "B,1\nB_1,2", "spectra without a row: B_2.dx"),
        ("2024-03-15.dx", "2024-03,1", "spectra without a row"),
        ("7.dx", "07,1\n007,2", "it may be '07' or '007'"),
        ("A.dx", "A,1\nA,8", "1 in line 3 and 8 in line 4: too far apart"),
        ("A.dx", "A,<0.1", "line 3: fat of A: '<0.1' is not a number"),
        ("may/1.dx june/1.dx", "1,1", "2 folders have a file of this name"),
    ],
)
def test_a_doubtful_spectrum_gets_no_value_and_is_named(joined, files, rows, told):
    data = joined(f"zzz.dx {files}", f"sample,fat\nzzz,9\n{rows}\n", "spectra/**/*.dx")
    known = np.isfinite(data.samples.references["fat"])
    assert data.samples.take(known).samples == ("zzz",)
    assert told in "\n".join(data.notices)


def test_files_of_one_name_are_told_apart_by_their_folders(joined):
    data = joined("a/1.dx b/1.dx", "file,fat\na\\1.dx,1\nb/1.dx,2", "spectra/*").samples
    assert data.references["fat"].tolist() == [1, 2]
    assert len(set(data.samples)) == 2


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("sample,fatt\na,1", "did you mean 'fatt'"),
        ("sample,FATT (g/100 g)\na,1", "did you mean 'FATT'"),
        ("sample,fat\nq,1", "no row fits a spectrum"),
        ("sample,fat\na,1,5", "line 2 has more cells"),
        ("sample,fat\na,high", "'high' is not a number"),
        ("sample,fat (%),fat (g/L)\na,1,2", "give the full name"),
        ("sample,fat\n", "no rows below a header"),
    ],
)
def test_a_sheet_of_no_use_is_refused(joined, sheet, cause):
    with pytest.raises(FormatError, match=r"lab\.csv") as caught:
        joined("a.dx", sheet)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("title", "unit"),
    [("Fat (%)", "%"), ("FAT [g/100 g]", "g/100 g"), ("Fat %", "%"), ("Fat (Soxhlet)", None)],
)
def test_a_heading_gives_the_unit(joined, title, unit):
    assert joined("a.dx", f"sample,{title}\na,1").units.get("fat") == unit


def test_groups_come_from_the_sheet(joined):
    sheet = "sample,fat,Day\na,1,Mon\nb,2,Tue\n"
    assert joined("a.dx b.dx c.dx", sheet, group="day").samples.groups == ("Mon", "Tue", "")
    with pytest.raises(FormatError, match="'day' is empty for c"):
        joined("", sheet + "c,3,", group="day")
    with pytest.raises(FormatError, match="no column 'batch'"):
        joined("", sheet, group="batch")


def test_what_else_lies_in_a_folder_is_left_out_and_named(joined, tmp_path):
    (folder := tmp_path / "spectra").mkdir()
    for name, text in {"read me.txt": "Hello", "Thumbs.db": "", "c.dx": export("c")[:99]}.items():
        (folder / name).write_text(text)
    (folder / "list.csv").write_text("file,fat\na.dx,1\n")
    data = joined("a.dx old/a.dx", "sample,fat\na,1")
    assert data.files == (folder / "a.dx",)
    told = "\n".join(data.notices)
    assert all(part in told for part in ("subfolders old", "list.csv, read me.txt", "c.dx: "))
    assert "Thumbs" not in told


def test_slips_in_naming_the_sheet_and_its_columns_are_explained(joined, tmp_path):
    joined("a.dx", workbook([["Sample", "Fat (%)", "Oil (%)"], ["a", 1, 2]]))
    with pytest.raises(FormatError, match="give it as --references"):
        read_dataset([tmp_path / "spectra", tmp_path / "lab.csv"], ["fat"], required=True)
    with pytest.raises(FormatError, match="repeat the option"):
        read_dataset([tmp_path / "spectra"], ["fat,oil"], required=True, sheet=tmp_path / "lab.csv")
