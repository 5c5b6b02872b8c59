"""What the status page and the JSON API cost with a million stored results.

Run it as ``python -m benchmarks.page``. Requests are timed in this process, as CPU time: the best of five.
The page is timed in Chromium against a real daemon, by the wall clock.
"""

import logging
import shutil
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from assayd.config.loading import load_config
from assayd.publishing.web.app import create_app
from assayd.service.service import Service
from assayd.support.clock import iso
from assayd.support.logs import logging_to_stderr
from tests.end_to_end.harness import Site
from tests.end_to_end.history import made, record
from tests.support import wait_for

RESULTS = 1_000_000
SECONDS_APART = (1, 30)
SPANS = {"1 h": 3600, "24 h": 86400, "7 d": 7 * 86400, "30 d": 30 * 86400, "1 y": 365 * 86400}


def history(seconds_apart):
    """A slow wave with noise, and one suspect value in 100,000."""
    steps, now = np.arange(RESULTS), time.time()
    values = 9 + 0.5 * np.sin(steps / 4e4) + np.random.default_rng(0).normal(0, 0.1, RESULTS)
    for step, value in enumerate(values.tolist()):
        yield made(now - (RESULTS - step) * seconds_apart, value, ("q",) if step % 100_000 == 7 else ())


def request_times(site):
    trend = "/page/trend?channel=dryer&property=protein"
    paths = {
        "Status": "/api/v1/status",
        "Trend, recent": trend,
        **{f"Trend, {name}": f"{trend}&span={span}" for name, span in SPANS.items()},
        "Checks, rejections and reports": "/page/records?channel=dryer",
        "Spectrum with residual": f"/page/comparison/{RESULTS + 1}?channel=dryer&property=protein",
        "1000 results from a cursor": f"/api/v1/results?channel=dryer&limit=1000&cursor={RESULTS // 2}",
        "First results of the last hour": f"/api/v1/results?since={iso(time.time() - 3600)}",
    }
    with logging_to_stderr(logging.ERROR), closing(Service(load_config(site.config))) as service:
        service.start()
        client = create_app(service, list, lambda: True).test_client()

        def cpu_seconds(path):
            began = time.process_time()
            if (reply := client.get(path)).status_code != 200:
                raise RuntimeError(reply.text)
            return time.process_time() - began

        times = {name: min(cpu_seconds(path) for _ in range(5)) for name, path in paths.items()}
        periods = client.get(paths["Trend, 1 y"]).json["periods"]
    shown = sum(period["size"] for period in periods if period["suspect"])
    return {name: f"{1000 * seconds:.1f} ms" for name, seconds in times.items()} | {
        "Suspect values in the year's trend": f"{shown} of {RESULTS // 100_000}"
    }


def page_time(site):
    site.start().drop("latest")
    wait_for(lambda: site.channel()["last_process_id"] == RESULTS + 1, "the latest result")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        began = time.perf_counter()
        page.goto(site.url())
        page.locator(".spectrum assayd-chart path.residual").wait_for()
        seconds = time.perf_counter() - began
    site.stop()
    return {"Opening the page, to the last chart (wall clock)": f"{seconds:.2f} s"}


def main():
    columns = []
    for seconds_apart in SECONDS_APART:
        with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
            record(site.state, history(seconds_apart), batch_size=5000)
            columns.append(page_time(site) | request_times(site))
    print("| |", " | ".join(f"A result every {seconds} s" for seconds in SECONDS_APART), "|")
    print("|---|" + "---:|" * len(columns))
    for name in columns[0]:
        print(f"| {name} |", " | ".join(column[name] for column in columns), "|")


if __name__ == "__main__":
    main()
