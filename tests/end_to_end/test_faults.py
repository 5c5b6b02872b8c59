"""The short form of each scenario in benchmarks/faults, whose assertions are the test."""

import sys

import pytest

if sys.platform != "linux":
    pytest.skip("the faults are caused with Linux's own means", allow_module_level=True)

from benchmarks.faults import SCENARIOS
from benchmarks.faults.plant import Plant, Unavailable


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_store_holds_what_was_sent_after(name, tmp_path):
    try:
        assert SCENARIOS[name](tmp_path, False)
    except Unavailable as reason:
        pytest.skip(str(reason))
