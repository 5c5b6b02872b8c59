import math

import numpy as np
import pytest

from assayd.recalibration.gate import Errors, objections, rmsep
from tests.calibration.blends import blends


@pytest.mark.parametrize(
    ("running", "candidate", "max_rmsep", "objection"),
    [
        ([1.0], [1.0], {}, None),
        ([1.0], [1.01], {}, "worse than the running"),
        ([1.0, 1.0], [0.2, 1.3], {}, None),
        ([1.0, 1.0], [0.2, 1.8], {}, "RMSEP of b"),
        ([1.0, 1.0], [0.99, 1.05], {}, "RMSEP of b"),
        ([math.nan], [5.0], {}, None),
        ([1.0], [0.5], {"a": 0.4}, "above max_rmsep 0.4"),
        ([1.0], [math.nan], {"a": 0.4}, "can't be tested"),
    ],
)
def test_a_candidate_must_meet_its_limit_and_be_no_worse(running, candidate, max_rmsep, objection):
    errors = Errors(
        "ten samples", *(dict(zip("ab", each, strict=False)) for each in (running, candidate)), 10
    )
    found = objections(errors, max_rmsep)
    assert [objection in each for each in found] == ([True] if objection else [])


@pytest.mark.parametrize("failed", [math.nan, math.inf])
def test_a_prediction_that_is_not_finite_is_not_left_out_of_the_error(failed):
    data = blends(5)
    predicted = np.array(data.references["fat"])[:, None]
    predicted[0] = failed
    assert objections(
        Errors("five samples", {}, rmsep(predicted, data.references["fat"][:, None], ("fat",))), {"fat": 1.0}
    )
