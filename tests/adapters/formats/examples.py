"""One spectrum, written in every format."""

import io
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

from assayio.formats import FormatError, decode
from tests.adapters.formats import writers

X = 400.0 + 2 * np.arange(32)
INTEGERS = np.round(100 + 120 * np.sin(X / 9)).astype(int)
Y = INTEGERS / 256  # exact in every number format
LONG_X, LONG_Y = 400.0 + np.arange(512), np.tile(Y, 16)


def lines(pattern, comma=False):
    """A line for each point. The pattern may use x, y, twice, percent and n."""
    text = "".join(
        pattern.format(x=x, y=y, twice=2 * y, percent=50 + 32 * y, n=n)
        for n, (x, y) in enumerate(zip(X, Y, strict=True))
    )
    return text.replace(".", ",") if comma else text


def row(values, delimiter=","):
    return delimiter.join(map(str, values))


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for cells in rows:
            sheet.append(cells)
    book.save(stream)
    return stream.getvalue()


def read(content, **options):
    return decode(content.encode() if isinstance(content, str) else content, "export.dat", **options)


def only(content, **options):
    (spectrum,) = read(content, **options).entries
    return spectrum


def refusal(content, **options):
    with pytest.raises(FormatError) as caught:
        read(content, **options)
    return str(caught.value)


def same(one, other):
    fields = ("sample", "x_unit", "y_kind", "measured_at")
    return all(getattr(one, name) == getattr(other, name) for name in fields) and all(
        np.array_equal(getattr(one, name), getattr(other, name), equal_nan=True) for name in "xy"
    )


OCEANVIEW = (
    "Data from lot 7.txt Node\n\nDate: Wed Jan 18 12:01:31 CET 2023\nXAxis mode: Wavelengths\n"
    "Number of Pixels in Spectrum: 32\n>>>>>Begin Spectral Data<<<<<\n"
)
SPECTRASUITE = "SpectraSuite Data File\nNumber of Pixels in Processed Spectrum: 32\n>>>>>Begin Data<<<<<\n"
AVANTES = (
    "Average: 20 scans\nWave ;Sample ;Dark ;Reference;Absorbance\n[nm] ;[counts] ;[counts] ;[counts] ;[A.U]\n"
)
PERKINELMER = (
    "PE UV       SUBTECH     SPECTRUM    ASCII       PEDS        4.00\n   -1\nlot 7.Sample.Raw.asc\n"
    "24/02/27\n16:45:12.00\n#GR\nnm\nA\n1.0\n0.0\n400\n2\n32\n8\n#DATA\n"
)
LABSOLUTIONS = (
    "[Header]\nApplication Name,LabSolutions\n\n[Sample Information]\nAcquired,9/18/2021 1:02:03 PM\n"
    "Sample Name,lot 7\n\n[PDA 3D]\nStart Wavelength(nm),400\nEnd Wavelength(nm),462\n"
    "# of Wavelength Axis Points,32\n# of Time Axis Points,3\n"
    f"R.Time (min)\n  ,{row((100 * X).astype(int))}\n"
)
TABBED_AXIS = row(X, "\t")
EMPOWER = f'"Vial"\t"SampleName"\n"3"\t"lot 7"\nWavelength\t{TABBED_AXIS}\nTime\n'
CHROMELEON = (
    "Injection Information:\nInjection\tlot 7\nInjection Date\t26/05/2017\nInjection Time\t16:52:02\n\n"
    "Raw Data Information:\nSpectra\t3\nSignal Unit\tmAU\n\n"
    f"Raw Data:\nTime (min)\tIntegr.Time (s)\t{TABBED_AXIS}\n"
)
ENLIGHTEN = "ENLIGHTEN Version,2.2.7\nLabel,lot 7\nTechnique,Absorbance\nPixel Count,32\n\n"
GENESYS = "Scan,Scan_1.csv\nMode,ABS\nLower,400\nUpper,462\nLength,32\n,,\nwavelength(nm) , ABS , %T\n"
NIRSCAN = (
    "Method:,Column 1,,\nHost Date-Time:,10/9/21 @ 14:36:23,,\n"
    "Shift Vector Coefficients:,-5.5,0.04,-7e-05,,\n"
    "Digital Resolution:,32,,\n"
    "Wavelength (nm),Absorbance (AU),Reference Signal (unitless),Sample Signal (unitless)\n"
)
SED = (
    "Comment: \nMeasurement: REFLECTANCE\nDate: 10/23/2012,10/23/2012\nTime: 12:00:33,12:05:44\n"
    "Channels: 32\nColumns [4]:\nData:\n"
)
CARY_TRAILER = "\nlot 7,\nlot 7\nCollection Time: 1/15/2014 4:59:54 PM\nStart (nm)   400.0\n"


class Example(NamedTuple):
    content: bytes | str
    sample: str = "lot 7"
    x_unit: str | None = "nm"
    y_kind: str | None = "absorbance"
    counted: bool = True
    """Whether the format shows that a file is cut short."""
    x: np.ndarray = X
    y: np.ndarray = Y

    @property
    def data(self):
        return self.content.encode() if isinstance(self.content, str) else self.content


SCANS = np.array([Y, 2 * Y, Y])


def scans(delimiter, beside=""):
    return "".join(f"{n / 2}{delimiter}{beside}{row(scan, delimiter)}\n" for n, scan in enumerate(SCANS))


EXAMPLES = {
    "opus": Example(writers.opus(X, {0x0407: Y + 1, 0x100F: Y, 0x040B: Y + 2})),
    "omnic": Example(writers.omnic(X, Y)),
    "perkinelmer_sp": Example(writers.perkinelmer_sp(X, Y)),
    "agilent_kd": Example(writers.agilent_kd(X, Y)),
    "agilent_uv": Example(writers.agilent_uv(X, [0, 0.5, 1], SCANS), y_kind="mAU", y=SCANS),
    "agilent_dx": Example(
        writers.openlab_dx({"DAD": writers.openlab_uv(X, [0, 0.5, 1], SCANS)}), y_kind="mAU", y=SCANS
    ),
    "asd": Example(writers.asd(X, 512 * Y, np.full(32, 512)), "export", y_kind="reflectance"),
    "foss": Example(writers.foss([X[:20], X[20:]], [("lot 7", Y, [1.5])], ["fat"])),
    "micronir_sam": Example(writers.micronir_sam(X, Y), y_kind=None),
    "shimadzu_spc": Example(writers.shimadzu_spc(LONG_X, LONG_Y), x=LONG_X, y=LONG_Y),
    "spc": Example(writers.spc(X, writers.spc_subfile(Y, -128)), "export"),
    "jcamp": Example(writers.jcamp(X, INTEGERS)),
    "perkinelmer_asc": Example(PERKINELMER + lines("{x:.2f}\t{y:.8f}\n")),
    "ocean_text": Example(
        SPECTRASUITE + lines("{x:.2f}\t{y:.8f}\n") + ">>>>>End Data<<<<<\n", "export", y_kind=None
    ),
    "labsolutions_pda": Example(
        LABSOLUTIONS + scans(",") + "\n[Peak Table]\n1,2\n", y_kind=None, counted=False, y=SCANS
    ),
    "empower": Example(EMPOWER + scans("\t"), y_kind=None, counted=False, y=SCANS),
    "chromeleon": Example(CHROMELEON + scans("\t", "n.a.\t"), y_kind="mAU", counted=False, y=SCANS),
    "enlighten": Example(
        ENLIGHTEN + "Pixel,Wavelength,Processed,Raw,Dark\n" + lines("{n},{x},{y},900.0,5.0\n")
    ),
    "genesys": Example(GENESYS + lines("{x},{y},{percent:.3f}\n"), "export"),
    "nirscan": Example(NIRSCAN + lines("{x},{y},9000,800\n"), "export", counted=False),
    "neospectra": Example(
        "x_Axis:Wavelength (nm)\ty_Axis:%Reflectance or Transmittance\n" + lines("{x}\t{y}\n"),
        *("export", "nm", "percent_reflectance", False),
    ),
    "spectral_evolution": Example(
        SED + "Wvl\tRad. (Ref.)\tRad. (Target)\tReflect. [1.0]\n" + lines(" {x}\t2.0\t1.0\t{y:.8f}\n"),
        *("export", "nm", "reflectance"),
    ),
    "avantes_text": Example(AVANTES + lines("{x};900;5;1000;{y:.8f}\n"), "export", counted=False),
    "cary_csv": Example(
        "lot 7,,\nWavelength (nm),Abs,\n" + lines("{x},{y},\n") + CARY_TRAILER, counted=False
    ),
    "shimadzu_text": Example(
        '"lot 7 - RawData"\n"Wavelength nm."\t"Abs."\n' + lines("{x:.2f}\t{y}\n", comma=True), counted=False
    ),
    "micronir_csv": Example(
        f",{row(X)},Instrument Serial Number\nlot 7,{row(Y)},N1\n", y_kind=None, counted=False
    ),
    "table": Example(f"sample,fat,{row(X)}\nlot 7,1.5,{row(Y)}\n", x_unit=None, y_kind=None, counted=False),
    "run": Example(
        f"time,{row(X)}\n" + "".join(f"{n / 2},{row(scan)}\n" for n, scan in enumerate(SCANS)),
        *("export", None, None, False),
        y=SCANS,
    ),
    "columns": Example("nm,A\n" + lines("{x},{y}\n"), "export", counted=False),
}
REFUSED = {"unsupported": (b"%PDF-1.7\n", "not a report"), "list": (b"file,fat\na.csv,1\n", "it is a list")}
