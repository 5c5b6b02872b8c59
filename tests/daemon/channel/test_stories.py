import pytest

from tests.daemon.channel.reference_model import Story


@pytest.mark.parametrize("seed", range(25))
def test_a_valid_value_is_one_that_the_truth_allows(seed, tmp_path):
    Story(tmp_path, seed).run(steps=60)
