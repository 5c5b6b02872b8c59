import pytest

from tests.end_to_end.harness import Site


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as made:
        yield made
