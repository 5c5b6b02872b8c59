from dataclasses import replace

import pytest

from assayd.channel.setup import Running, Setup
from assayd.config.schema import ChannelSettings
from assayd.publishing.spans import spans_of
from tests.end_to_end.harness import calibration


def spans(products, /, **keys):
    """``products`` gives the spans of protein and moisture in each product's calibration."""
    both = calibration("protein", "moisture")
    running = {
        name: Running(
            replace(both, models=tuple(replace(m, span=s) for m, s in zip(both.models, ends, strict=True))),
            "",
        )
        for name, ends in products.items()
    }
    table = {"calibration": "a.assay", "source": {"type": "folder", "path": "exports"}, **keys}
    return spans_of(Setup.of("dryer", ChannelSettings.model_validate(table), running))


def test_a_span_covers_every_product_as_adjusted_and_its_limits():
    products = {
        "maize": {"adjust": {"protein": {"bias": -1, "slope": 0.5}}},
        "wheat": {"limits": {"moisture": {"high": 30}}},
    }
    found = spans({"maize": [(8, 10), (5, 15)], "wheat": [(11, 14), (6, 9)]}, products=products)
    assert found == {"protein": (3, 14), "moisture": (5, 30)}


def test_a_derived_span_reaches_the_formulas_extremes_and_a_pole_gives_none():
    derived = {"rest": "100 - protein - moisture", "dry": "protein * 100 / (100 - moisture)"}
    found = spans({"": [(8, 12), (0, 20)]}, derived=derived | {"pole": "1 / (moisture - 5)"})
    assert (found["rest"], found["dry"]) == ((68, 92), pytest.approx((8, 15)))
    assert "pole" not in found


def test_a_model_without_a_range_needs_both_limits():
    limits = {"protein": {"low": 7, "high": 9}, "moisture": {"high": 14}}
    assert spans({"": [None, None]}, limits=limits) == {"protein": (7, 9)}
