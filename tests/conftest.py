import os
import shutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets and vendor files, which belong to others and are not in the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip(
            f"no real data at {SHARED}; set ASSAYD_SHARED to the folder that holds data/ and formats/"
        )
    return SHARED


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Not for a whole session, because Playwright's event loop would hinder asyncio."""
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    quiet = ("background-networking", "component-update", "sync", "quic")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*(f"--disable-{each}" for each in quiet), "--no-first-run"]
        )
