"""The charts of a report, with the numbers that they were given. ``test_frame`` checks the drawing."""

import html
import re

import numpy as np

RENDERED = {}
"""Each page rendered in this process, to its sections. ``tests/daemon/conftest.py`` fills it."""


def charts(path):
    """Title to ``{"data": [series]}``. Spectra follow each other in one list, each ended by None."""
    text = path.read_text("utf-8")
    found = [block for section in RENDERED[text] for block in section.blocks if hasattr(block, "series")]
    titles = re.findall("<figcaption>(.*?)</figcaption>", text)
    assert [chart.title for chart in found] == list(map(html.unescape, titles))
    return {chart.title: {"data": list(map(_plain, chart.series))} for chart in found}


def _plain(series):
    y = series.y.tolist()
    if series.y.ndim == 2:
        y = [value for row in y for value in (*row, None)]
    return {"name": series.name, "x": np.asarray(series.x).tolist(), "y": y}
