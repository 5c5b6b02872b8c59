import sys

import pytest

from tests.adapters.sources.folder.support import Channel


def _channel(tmp_path, events):
    (tmp_path / "exports").mkdir()
    channel = Channel(tmp_path / "exports", events)
    yield channel
    channel.stop()


@pytest.fixture(params=[True, False], ids=["events", "rescans"])
def channel(request, tmp_path):
    yield from _channel(tmp_path, request.param)


@pytest.fixture
def heard(tmp_path):
    """A channel that hears files being closed."""
    if sys.platform != "linux":
        pytest.skip("only Linux tells when a file is closed")
    yield from _channel(tmp_path, events=True)
