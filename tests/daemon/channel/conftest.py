from contextlib import ExitStack

import pytest

from tests.daemon.channel.simulated_line import Line


@pytest.fixture
def line_with(tmp_path):
    with ExitStack() as lines:
        yield lambda *config, **traits: lines.enter_context(Line(tmp_path, *config, **traits))
