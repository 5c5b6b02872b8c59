"""A run taken apart around one analyte's peak, for people to look at. No value rests on it."""

from dataclasses import dataclass

import numpy as np

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.measuring import measure, recorded
from assaycal.runs.resolution.resolver import Resolver
from assaycal.runs.resolution.trace import SPAN
from assaycal.runs.signal import noise_level
from assaycal.spectra.spectrum import Array

_MOST_UNKNOWN = 4
_VISIBLE = 0.01  # of the signal in the window
_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Part:
    """One compound. ``analyte`` is None if it was not calibrated.

    Attributes:
        profile: Shape (times,): its signal, as the mean over the channels.
        spectrum: Shape (channels,), with 1 as its highest.
    """

    analyte: Analyte | None
    profile: Array
    spectrum: Array


@dataclass(frozen=True, eq=False)
class Parts:
    """``measured`` and ``baseline`` are means over the channels. The first part is the resolver's own."""

    times: Array
    measured: Array
    baseline: Array
    parts: tuple[Part, ...]


def take_apart(resolver: Resolver, row: Array) -> Parts:
    own, analytes = resolver.analyte, (resolver.analyte, *resolver.others)
    times, run = recorded(resolver.times, row.reshape(len(resolver.times), -1))
    centre = own.retention + resolver.find(row).peak.shift * own.width
    window = np.abs(times - centre) <= SPAN * own.width
    if window.sum() < 4:
        window[:] = True
    rest, parts = run[window], []
    least = max(_VISIBLE * np.linalg.norm(rest - rest.min(axis=0)), 2 * _noise_edge(rest))
    for analyte in analytes:
        finding = measure(analyte, [each for each in analytes if each is not analyte], times, run)
        profile = finding.peak.profile(analyte, (times[window] - analyte.retention) / analyte.width)
        if analyte is own or (finding.present and np.linalg.norm(profile) > least):
            rest = rest - np.outer(profile, analyte.spectrum)
            parts.append(_part(analyte, profile, analyte.spectrum))
    baseline = _baseline(times[window], rest)
    profiles, spectra = _unknown(rest - baseline, least)
    parts += [_part(None, profiles[at], spectra[at]) for at in np.argsort(profiles.argmax(axis=1))]
    return Parts(times[window], run[window].mean(axis=1), baseline.mean(axis=1), tuple(parts))


def _part(analyte: Analyte | None, profile: Array, spectrum: Array) -> Part:
    return Part(analyte, profile * spectrum.mean(), spectrum / np.abs(spectrum).max())


def _noise_edge(scans: Array) -> float:
    return noise_level(scans[None]) * float(np.sqrt(scans.shape).sum())


def _baseline(times: Array, scans: Array) -> Array:
    """The straight line through the scans that lie lowest against it."""
    design, low = np.vander(times - times.mean(), 2), np.ones(len(times), bool)
    for _ in range(10):
        line = design @ np.linalg.lstsq(design[low], scans[low])[0]
        above = (scans - line).mean(axis=1)
        low = above <= np.quantile(above, 0.3)
    return np.asarray(line)


def _unknown(scans: Array, least: float) -> tuple[Array, Array]:
    """Profiles (k, times) and spectra (k, channels), by alternating least squares with both kept above 0.

    It starts from the scans that those chosen before explain least.
    """
    count = min(int(np.sum(np.linalg.svd(scans.clip(0), compute_uv=False) > least)), _MOST_UNKNOWN)
    left, spectra = scans.clip(0), np.empty((count, scans.shape[1]))
    for at in range(count):
        pick = np.linalg.norm(left, axis=1).argmax()
        spectra[at] = scans[pick].clip(0)
        left = left - np.outer(left @ left[pick], left[pick]) / (left[pick] @ left[pick])
    profiles = np.zeros((count, len(scans)))
    for _ in range(_ROUNDS if count else 0):
        profiles = _one_peak_each(np.linalg.lstsq(spectra.T, scans.T)[0].clip(0))
        spectra = np.linalg.lstsq(profiles.T, scans)[0].clip(0)
    kept = np.linalg.norm(profiles, axis=1) * np.linalg.norm(spectra, axis=1) > least
    return profiles[kept], spectra[kept]


def _one_peak_each(profiles: Array) -> Array:
    """Cut down so that each only falls, away from its apex."""
    for profile in profiles:
        apex = profile.argmax()
        profile[apex:] = np.minimum.accumulate(profile[apex:])
        profile[apex::-1] = np.minimum.accumulate(profile[apex::-1])
    return profiles
