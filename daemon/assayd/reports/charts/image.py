"""A heat map as a small PNG."""

import base64
import struct
import zlib

import numpy as np

from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assayd.reports.charts.chart import Heatmap
from assayd.reports.charts.colours import DIVERGING, RISING

_SHADES = 63


def colour_scale(cells: Heatmap) -> tuple[float, float, tuple[str, ...]]:
    """The values of the first and the last colour, and the colours."""
    known = cells.z[np.isfinite(cells.z)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    reach = max(-low, high) or 1.0
    return (-reach, reach, DIVERGING) if cells.signed else (low, high if high > low else low + reach, RISING)


def data_address(cells: Heatmap, side: int) -> str:
    """A square image that spans both axes evenly. It is grey where there is no value."""
    low, high, colours = colour_scale(cells)
    values = _resampled(cells.y, _resampled(cells.x, cells.z.T, side).T, side)[::-1]
    shades = np.where(np.isfinite(values), np.round((values - low) / (high - low) * (_SHADES - 1)), _SHADES)
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    places = np.linspace(0, len(stops) - 1, _SHADES)
    palette = np.array([np.interp(places, np.arange(len(stops)), primary) for primary in stops.T]).T
    chunks = (
        (b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 3, 0, 0, 0)),
        (b"PLTE", palette.round().astype(np.uint8).tobytes() + b"\xdd\xdd\xdd"),
        (b"IDAT", zlib.compress(np.pad(shades.astype(np.uint8), ((0, 0), (1, 0))).tobytes())),
        (b"IEND", b""),
    )
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks
    )
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _resampled(axis: Array, rows: Array, count: int) -> Array:
    """``rows``, one for each point of ``axis``, at ``count`` even steps: the largest within each."""
    edges = np.linspace(axis.min(), axis.max(), count + 1)
    result = np.full((count, rows.shape[1]), np.nan)
    for part in segments(axis):
        own, values = axis[part], rows[part]
        for pixel in np.flatnonzero((edges[1:] >= own.min()) & (edges[:-1] <= own.max())):
            distance = np.abs(own - edges[pixel : pixel + 2].mean())
            near = values[distance <= max(distance.min(), (edges[1] - edges[0]) / 2)]
            result[pixel] = np.take_along_axis(near, np.abs(near).argmax(axis=0)[None], 0)[0]
    return result
