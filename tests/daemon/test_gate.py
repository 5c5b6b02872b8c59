import math

import pytest

from assayd.recalibration.gate import Errors, objections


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
