"""Real exports, against values that were established with other readers and the vendors' own exports."""

import gzip
import json
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings

from assayio.formats import FormatError, decode
from tests.adapters.formats.examples import same
from tests.adapters.formats.mutations import EDITS, check_survives, mutated
from tests.support import SHARED, cli

FOLDER = SHARED / "formats"
LISTING = FOLDER / "expected.json"
EXPECTED = json.loads(LISTING.read_text("utf-8")) if LISTING.exists() else {}
EXPECTED.pop("_about", None)
MORE_FOLDER = SHARED / "more-formats"
MORE = json.loads((MORE_FOLDER / "expected.json").read_text("utf-8")) if MORE_FOLDER.exists() else {}
COUNTED = ("jcamp", "spc", "shimadzu_spc", "opus", "omnic", "pe_sp", "agilent_kd", "agilent_uv")
BINARY_OR_JCAMP = [name for name in EXPECTED if name.split("/")[0] in COUNTED or name.endswith(".sam")]
SMALLEST_OF_EACH = {
    name.split("/")[0]: name for name in sorted(EXPECTED, key=lambda name: -(FOLDER / name).stat().st_size)
}

pytestmark = pytest.mark.usefixtures("shared")

# The listing counts every block, but these are darks, references, variances and baselines.
NOT_SAMPLES = {
    "jcamp/OceanOptics_comma.jdx": {1, 2},
    "jcamp/uv.jdx": {1},
    "cary_csv/test_cary_data.csv": {2, 3},
}
X_UNITS = {"1/cm": "cm-1", "nanometers": "nm", "wavelength (nm)": "nm", "point index": "index"}
Y_KINDS = {
    "absorbance": ("a", "abs", "abs.", "absorbance (au)"),
    "mAU": ("absorbance (mau)",),
    "percent_transmittance": (
        "%t",
        "transmittance(%)",
        "transmittance %",
        "transmission (%)",
        "transmission",
    ),
    "percent_reflectance": ("reflectance %",),
    "kubelka_munk": ("kubelka-munk",),
    "single_beam": ("reference single beam",),
    "interferogram": ("detector signal",),
    None: ("arbitrary", "arbitrary units"),
}
UNITS_DIFFER = {
    "jcamp/BRUKER1.JCM": ("cm-1", "percent_transmittance"),  # TRANSMITTANCE, with values near 90
    "jcamp/OceanOptics_comma.jdx": ("nm", "counts"),  # SpectraSuite calls them percent.
    "dpt/peach_juice.dpt": (None, None),  # The file doesn't say.
}


@pytest.mark.parametrize("name", EXPECTED)
def test_inspect_gives_the_expected_values(name):
    expected = dict(EXPECTED[name])
    if name in NOT_SAMPLES:
        kept = [block for index, block in enumerate(expected["blocks"]) if index not in NOT_SAMPLES[name]]
        expected.update(n_spectra=len(kept), sum_y_all_spectra=sum(block["sum_y"] for block in kept))
    spectra = json.loads(cli("inspect", FOLDER / name, "--json").stdout)["spectra"]
    first = spectra[0]
    x, y = (np.array(first[key], dtype=float) for key in "xy")
    found = {
        "n_spectra": len(spectra),
        "n_points": len(x),
        "first_x": x[0],
        "last_x": x[-1],
        "first_y": y[0],
        "last_y": y[-1],
        "sum_y": np.nansum(y),
        "sum_y_all_spectra": sum(np.nansum(np.array(each["y"], dtype=float)) for each in spectra),
    }
    for key in found.keys() & expected.keys():
        assert found[key] == pytest.approx(expected[key], rel=1e-6, abs=1e-9), key
    x_unit, y_kind = (str(expected.get(key)).lower() for key in ("x_unit", "y_kind"))
    y_kind = next((kind for kind, spellings in Y_KINDS.items() if y_kind in spellings), y_kind)
    x_unit, y_kind = UNITS_DIFFER.get(name, (X_UNITS.get(x_unit, x_unit), y_kind))
    assert x_unit in (first["x_unit"], "none")
    assert y_kind in (first["y_kind"], "none")


@pytest.mark.parametrize("name", BINARY_OR_JCAMP)
def test_cut_at_every_five_percent_is_refused_or_identical(name):
    data = (FOLDER / name).read_bytes()
    whole = decode(data, name).entries
    for step in range(20):
        try:
            entries = decode(data[: len(data) * step // 20], name).entries
        except FormatError:
            continue
        assert len(entries) == len(whole), f"{5 * step}%"
        assert all(map(same, entries, whole)), f"{5 * step}%"


@pytest.mark.parametrize("name", SMALLEST_OF_EACH.values())
@settings(max_examples=8)
@given(edits=EDITS)
def test_mutated_files_raise_only_our_error_within_bounds(name, edits):
    check_survives(mutated((FOLDER / name).read_bytes(), edits))


def first_spectrum(name):
    return decode((FOLDER / name).read_bytes(), name).entries[0]


@pytest.mark.parametrize(
    ("binary", "export", "tolerance"),
    [
        ("opus/peach_juice.0", "dpt/peach_juice.dpt", 6e-6),
        ("pe_sp/426475_1.sp", "pe_text/426475_1.csv", 6e-5),
        ("shimadzu_spc/sa281-02-280K.spc", "shimadzu_text/sa281-02-280K.txt", 6e-4),
        ("micronir/COT26A001_1_12052026T094104.sam", "micronir/microNIR.csv", 1e-7),
    ],
)
def test_every_point_agrees_with_the_vendors_text_export(binary, export, tolerance):
    ours, theirs = first_spectrum(binary), first_spectrum(export)
    np.testing.assert_allclose(np.sort(ours.x), np.sort(theirs.x), atol=2e-3)
    np.testing.assert_allclose(ours.y[ours.x.argsort()], theirs.y[theirs.x.argsort()], atol=tolerance)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("omnic/")])
def test_every_omnic_value_agrees_with_an_independent_reader(name):
    from spectrochempy_omnic import OMNICReader

    ours = [entry.y for entry in decode((FOLDER / name).read_bytes(), name).entries]
    theirs = np.atleast_2d(OMNICReader(FOLDER / name).data)
    # It sorts the members of a group by their time.
    np.testing.assert_array_equal(np.sort(ours, axis=0), np.sort(theirs, axis=0))


def test_an_lc_run_agrees_with_the_vendors_trace():
    run, trace = first_spectrum("agilent_uv/cc_dad1.uv"), first_spectrum("agilent_lc_csv/cc_dad1.csv")
    np.testing.assert_allclose(run.times, trace.x, atol=1e-9)
    np.testing.assert_allclose(run.y[:, run.x == 220].ravel(), trace.y, atol=1e-9)


def test_the_older_shimadzu_format_is_named_with_its_remedy():
    result = cli("inspect", FOLDER / "shimadzu_spc/F80A20-1.SPC", exit_code=1)
    assert "older Shimadzu .spc" in result.stderr
    assert "export it from UVProbe as text" in result.stderr


def unpacked(name):
    data = (MORE_FOLDER / name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


@pytest.mark.parametrize("name", MORE)
def test_further_files_give_the_expected_values(name):
    expected = MORE[name]
    if "refusal_names" in expected:
        with pytest.raises(FormatError, match=expected["refusal_names"]):
            decode(unpacked(name), name)
        return
    decoded = decode(unpacked(name), name)
    first, rows = decoded.entries[0], np.vstack([entry.y for entry in decoded.entries])
    times = [None] if first.times is None else first.times
    found = {
        "n_spectra": len(rows), "n_points": first.x.size, "first_x": first.x[0], "last_x": first.x[-1],
        "first_y": rows[0, 0], "last_y": rows[0, -1], "sum_y": rows[0].sum(), "sum_y_all_spectra": rows.sum(),
        "first_time": times[0], "last_time": times[-1], "y_kind": first.y_kind, "first_sample": first.sample,
        "distinct_samples": len({entry.sample for entry in decoded.entries}),
        "first_references": {key: values[0] for key, values in decoded.references.items()},
    }  # fmt: skip
    for key in found.keys() & expected.keys():
        assert found[key] == expected[key] or found[key] == pytest.approx(expected[key], rel=1e-9), key
    assert first.x_unit == expected.get("x_unit", "nm").lower()
    assert (first.times is not None) == expected.get("run", False)


def test_inspect_shows_the_time_of_each_row_of_a_series():
    name = "ocean_text/OceanView_time_series.txt"
    spectra = json.loads(cli("inspect", MORE_FOLDER / name, "--json").stdout)["spectra"]
    found = [datetime.fromisoformat(each["measured_at"]) for each in spectra]
    assert found == list(map(datetime.fromisoformat, MORE[name]["measured_at"]))


def test_a_quality_test_report_leaves_an_opus_spectrum_as_it_is():
    data = (FOLDER / "opus/MMP_2107_Test1.001").read_bytes()
    changed = data.replace((0x70100F).to_bytes(4, "little"), (0x60100F).to_bytes(4, "little"), 1)
    assert changed != data
    assert same(decode(changed, "a").entries[0], decode(data, "a").entries[0])
