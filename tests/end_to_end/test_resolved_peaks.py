"""Curve resolution in the real daemon, on its page."""

import re
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("playwright", reason="no browser is set up under Wine")

import assaycal
from assaycal.simulation import lcuv
from tests.end_to_end.test_page import MARKUP, another_channel, card, expect, fits_the_screen, page  # noqa: F401
from tests.support import wait_for


def test_a_standardized_run_is_resolved_published_and_drawn(site, page):  # noqa: F811
    first, second = replace(lcuv.PRIMARY, channels=19), replace(lcuv.SECONDARY, channels=31)
    standards = first.measure_set(np.outer([0, 4, 10], [0, 0, 1, 0]), site.rng)
    standards = replace(standards, references={MARKUP: standards.references["red"]})
    there, here = (each.measure_set(np.full((1, 4), 8.0), site.rng, "pair") for each in (second, first))
    transfer = assaycal.fit_transfer(assaycal.fit(standards, method="mcr"), there, here)
    folder, channel = another_channel(site, "lc", transfer.calibration)
    site.configure(channel)

    def inject(name, run):
        scans = (",".join(map(str, (at, *scan))) for at, scan in zip(run.times, run.y, strict=True))
        site.replace(folder / f"{name}.csv", "\n".join([",".join(map(str, ("time", *run.x))), *scans, ""]))

    inject("mixture", second.measure([5, 7, 4, 5], site.rng))
    page.goto(site.start().url())
    card(page, "lc").click()
    panel = page.locator(".resolution")
    expect(panel).to_contain_text(re.compile(f"mixture.*detection limit.*{re.escape(MARKUP)}.*unknown 1"))
    expect(panel.locator("assayd-chart path.value")).to_have_count(2)
    value = site.channel("lc")["values"][MARKUP]
    assert (value["quality"], value["flags"]) == ("good", ["unknown_peak"])
    assert value["low"] < 4 < value["high"] < 5
    page.set_viewport_size({"width": 375, "height": 800})
    wait_for(lambda: fits_the_screen(page), "the page to fit a phone", 10)

    whole = second.measure([5, 7, 8, 5], site.rng)
    inject("clipped", replace(whole, y=whole.y.clip(max=0.4)))
    expect(card(page, "lc")).to_contain_text("the detector is saturated")
