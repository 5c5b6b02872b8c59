"""`assayd service` against a real service control manager."""

import os
import signal
import uuid

import pytest

from assayd.store import lock
from assayd.store.database import DATABASE_FILE
from tests.end_to_end.harness import Site
from tests.support import WINE, cli, wait_for

pytestmark = pytest.mark.skipif(not WINE, reason="it installs a Windows service, so it runs under Wine only")


@pytest.fixture
def service():
    name = f"assayd-{uuid.uuid4().hex[:8]}"
    return lambda verb, site, **outcome: cli("service", verb, site.config, "--name", name, **outcome)


def log_of(site):
    return "".join(path.read_text("utf-8") for path in site.state.glob("logs/*.log"))


def test_the_service_measures_survives_a_crash_and_goes_without_its_state(tmp_path, service):
    site = Site(tmp_path / "line 1 é")
    assert "runs" in service("install", site).stdout
    try:
        assert site.measure("first")["status"] == "ok"
        for verb in ("install", "remove"):
            assert "--name" in service(verb, Site(tmp_path / verb), exit_code=1).stderr
        service("install", site)  # an upgrade
        os.kill(int(log_of(site).rpartition('"pid": ')[2].partition(",")[0]), signal.SIGTERM)
        wait_for(lambda: log_of(site).count("the service is ready") == 3, "a restart")
        assert site.measure("second")["status"] == "ok"
    finally:
        service("remove", site)
    assert not lock.is_held(site.state)
    assert '"the daemon ended", "status": 0' in log_of(site).splitlines()[-1]
    assert [row["sample"] for row in site.results()] == ["first", "second"]
    assert "no service" in service("remove", site, exit_code=1).stderr


def test_a_daemon_that_does_not_start_is_reported_with_its_log(tmp_path, service):
    site = Site(tmp_path)
    site.state.mkdir()
    with lock.acquire(site.state):
        assert "stop it first" in service("install", site, exit_code=1).stderr
    (site.state / DATABASE_FILE).write_text("not a database" * 100)
    message = service("install", site, exit_code=1).stderr
    service("remove", site)
    assert "did not start" in message and DATABASE_FILE in message
