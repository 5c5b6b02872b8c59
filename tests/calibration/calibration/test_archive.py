import io
import json
import os
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib import format as npy

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.calibration import archive, file_format
from assaycal.models.linear import Linear
from assaycal.preprocessing.steps.savgol import SavitzkyGolay
from assaycal.spectra.banded import Banded
from assaycal.support.stored import content_id
from tests.calibration.blends import X, blends, rows_of

DATA = blends(12)
CALIBRATION = assaycal.fit(DATA, preprocess="snv,savgol:7:2:1", units={"fat": "µg/L"})
BYTES = archive.to_bytes(CALIBRATION)
with zipfile.ZipFile(io.BytesIO(BYTES)) as opened:
    MEMBERS = {name: opened.read(name) for name in opened.namelist()}
AN_ARRAY = next(name for name in MEMBERS if name.endswith(".npy"))


def repacked(changes, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as packed:
        for name, content in {**MEMBERS, **changes}.items():
            if content is not None:
                packed.writestr(name, content)
    return buffer.getvalue()


def with_document(document, version=1):
    """A file whose id matches its changed content, as another release would have written it."""
    manifest = {"format": file_format.FORMAT, "format_version": version, "id": content_id(document)}
    return repacked({"calibration.json": document, "manifest.json": json.dumps(manifest)})


def with_header(shape, descr="<f8"):
    npy.write_array_header_1_0(
        header := io.BytesIO(), {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return repacked({AN_ARRAY: header.getvalue()})


def with_model(**changes):
    return archive.to_bytes(replace(CALIBRATION, models=(replace(CALIBRATION.models[0], **changes),)))


def test_a_saved_calibration_loads_to_the_same_id_bytes_and_figures(tmp_path):
    CALIBRATION.save(tmp_path / "a.assay")
    loaded = assaycal.load(tmp_path / "a.assay")
    assert (loaded.id, replace(loaded).id, loaded.units) == (CALIBRATION.id, CALIBRATION.id, {"fat": "µg/L"})
    assert archive.to_bytes(loaded) == BYTES
    ours, theirs = loaded.predict(DATA), CALIBRATION.predict(DATA)
    for figure in ("value", "low", "high", "t2", "q", "t2_limit", "q_limit"):
        np.testing.assert_allclose(getattr(ours, figure), getattr(theirs, figure), rtol=1e-11)


def test_the_id_follows_the_content():
    settings = {"preprocess": "snv,savgol:7:2:1", "units": {"fat": "µg/L"}}
    assert assaycal.fit(DATA, **settings).id == CALIBRATION.id
    rows = rows_of(DATA)
    rows[0, 0] += 1e-9
    other = SampleSet.from_arrays(X, rows, DATA.references, samples=DATA.samples)
    assert assaycal.fit(other, **settings).id != CALIBRATION.id


def test_a_file_that_was_zipped_again_still_loads():
    assert archive.from_bytes(repacked({}), "a.assay").id == CALIBRATION.id


@settings(max_examples=200)
@given(st.integers(0, len(BYTES) - 1) | st.integers(len(BYTES) - 3000, len(BYTES) - 1), st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_changes_nothing(position, bit):
    damaged = bytearray(BYTES)
    damaged[position] ^= 1 << bit
    try:
        outcome = archive.to_bytes(archive.from_bytes(bytes(damaged), "a.assay"))
    except CalibrationError as error:
        outcome = str(error).partition(":")[0]
    assert outcome in (BYTES, "a.assay")


@given(st.integers(0, len(BYTES) - 1))
def test_a_cut_file_is_refused(length):
    with pytest.raises(CalibrationError, match=r"a\.assay: .*damaged"):
        archive.from_bytes(BYTES[:length], "a.assay")


DOCUMENT = MEMBERS["calibration.json"]
WILD_BAND = SavitzkyGolay(Banded(np.full((len(X), 1), 10**12), np.ones((len(X), 1))))
BAD_FILES = {
    "not a calibration file": lambda: b"sample,fat,1100\n",
    "format version 3, from a newer release.*upgrade": lambda: with_document(DOCUMENT, version=3),
    "'forest', which only a newer": lambda: with_document(DOCUMENT.replace(b'"linear"', b'"forest"')),
    "'snv.robust', which only a newer": lambda: with_document(DOCUMENT.replace(b'"ddof"', b'"robust"')),
    "does not match its id": lambda: repacked({"calibration.json": DOCUMENT.replace(b"fat", b"oil")}),
    "does not match its checksum": lambda: repacked({AN_ARRAY: MEMBERS[AN_ARRAY][:-1] + b"\x01"}),
    "no item named": lambda: repacked({AN_ARRAY: None}),
    "holds no model": lambda: with_document(b"[]"),
    "recursion": lambda: with_document(b"[" * 100_000),
    "object, not plain numbers": lambda: with_header((1,), "|O"),
    r"claims the shape \(1000000, 1000000\)": lambda: with_header((10**6, 10**6)),
    r"claims the shape \(0, 1000000000\)": lambda: with_header((0, 10**9)),
    "claim to unpack to": lambda: repacked({AN_ARRAY: bytes(30_000_000)}),
    "unknown method": lambda: repacked({}, zipfile.ZIP_BZIP2),
    "damaged .*mismatch": lambda: with_model(model=Linear(np.ones(3), 0.0)),
    "damaged .*out of bounds": lambda: with_model(
        pipeline=replace(CALIBRATION.models[0].pipeline, steps=(WILD_BAND,))
    ),
}


def assert_refused_in_little_memory(data, cause):
    tracemalloc.start()
    try:
        with pytest.raises(CalibrationError, match=rf"^a\.assay: .*{cause}"):
            archive.from_bytes(data, "a.assay")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(cause):
    assert_refused_in_little_memory(BAD_FILES[cause](), cause)


def test_a_bomb_that_understates_its_size_is_not_unpacked():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("manifest.json", bytes(30_000_000))
        packed.getinfo("manifest.json").file_size = 100
    assert_refused_in_little_memory(buffer.getvalue(), "damaged")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(CalibrationError, match=r"none\.assay: can't be read"):
        assaycal.load(tmp_path / "none.assay")
    with pytest.raises(CalibrationError, match="not a file"):
        assaycal.load(tmp_path)


def test_a_failed_save_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.assay").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CalibrationError, match=r"a\.assay: can't be written \(No space"):
        CALIBRATION.save(path)
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


def test_predicting_from_the_command_line_imports_nothing_heavy(tmp_path):
    CALIBRATION.save(tmp_path / "a.assay")
    np.savetxt(tmp_path / "new.csv", np.c_[X, DATA.spectra[0].y], delimiter=",")
    command = [sys.executable, "-X", "importtime", "-m", "assayd", "predict", "a.assay", "new.csv"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert imported & {"numpy", "scipy", "jinja2", "plotly", "sklearn"} == {"numpy"}
