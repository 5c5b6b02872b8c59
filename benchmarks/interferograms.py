"""Compare our single beams with those that Bruker's software stored beside the interferograms.

Usage: python -m benchmarks.interferograms OPUS_FILE...
"""

import sys
from pathlib import Path

import numpy as np
from brukeropus import read_opus

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.interferogram_settings import InterferogramSettings

APODIZATIONS = {"B3": "blackman-harris", "NBM": "norton-beer-medium"}
PHASES = {"ML": "mertz", "PW": "magnitude"}


def settings_of(parameters):
    return InterferogramSettings(
        folding_limit=parameters["hfl"],
        resolution=parameters["res"],
        apodization=APODIZATIONS[parameters["apf"]],
        zero_filling=int(parameters["zff"]),
        phase=PHASES[parameters["phz"]],
        phase_resolution=parameters["phr"],
        sweeps=2 if parameters["gbw"] else 1,
        nonlinearity=(parameters["nla"], parameters["nlb"]) if parameters["nli"] else (1, 0),
    )


def relative_errors(path):
    """For the sample and the reference: the rms difference after one scale factor, over the vendor's rms."""
    file = read_opus(path)
    sample = dict(file.params.items())
    errors = {}
    for role, key, parameters in (
        ("sample", "sm", sample),
        ("reference", "rf", sample | dict(file.rf_params.items())),
    ):
        if f"ig{key}" not in file.data_keys:
            continue
        interferogram, vendor = getattr(file, f"ig{key}"), getattr(file, key)
        beam = settings_of(parameters).transform(Spectrum(interferogram.x, interferogram.y))
        ours = np.interp(vendor.x, beam.x, beam.y)
        scaled = ours * (ours @ vendor.y) / (ours @ ours)
        errors[role] = np.linalg.norm(scaled - vendor.y) / np.linalg.norm(vendor.y)
    return errors


if __name__ == "__main__":
    print("| File | Sample | Reference |\n|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        shown = {role: f"{error:.1e}" for role, error in relative_errors(path).items()}
        print(f"| {path.name} | {shown.get('sample', '')} | {shown.get('reference', '')} |")
