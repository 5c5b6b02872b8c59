import contextlib
import gc
import math
import socket
from datetime import datetime
from pathlib import Path

import pytest
from pydantic import ValidationError

from assaycal.errors import AssayError
from assayio.connections.access import read_password
from assayio.connections.broker import Connection
from assayio.outputs import check_outputs
from tests.adapters.outputs.peers import Cable, make_certificate, mosquitto, subscribed
from tests.adapters.outputs.support import (
    STALE_AFTER,
    MemoryResults,
    outputs_settings,
    running,
    started,
    wait_for_problem,
    wait_until_up,
)
from tests.servers import run_tool
from tests.support import free_port, wait_for

RESULTS, LIVE, STATUS = "plant/dryer/results", "plant/dryer/live", "plant/status"
ONLINE, OFFLINE = {"online": True}, {"online": False}
OPEN_FILES = Path("/proc/self/fd")


@pytest.fixture
def published():
    return MemoryResults()


@pytest.fixture
def port(tmp_path):
    port = free_port()
    with mosquitto(tmp_path, port):
        yield port


@pytest.fixture
def inbox(port):
    with subscribed(port) as inbox:
        yield inbox


@pytest.fixture
def cable(port):
    with contextlib.closing(Cable(port)) as cable:
        yield cable


def table(port, **more):
    return {"broker": f"127.0.0.1:{port}", "topic": "plant", **more}


def ids(messages):
    return [message["id"] for message in messages]


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_result_goes_out_at_qos_1_with_its_quality_and_time(published, port, inbox, version):
    published.measure("dryer", {"protein": 1.0})  # from before the output was first configured
    with running("mqtt", table(port, version=version), published):
        measured_at = published.measure("dryer", {"protein": 8.5, "oil": math.nan}, "uncertain", age=5)
        (message,) = inbox.wait(RESULTS)
    times = {
        key: datetime.fromisoformat(message.pop(key)).timestamp() for key in ("measured_at", "fresh_until")
    }
    assert times == {"measured_at": measured_at, "fresh_until": measured_at + STALE_AFTER}
    assert message.pop("published_at").endswith("Z")
    assert message == {
        "id": 2,
        "channel": "dryer",
        "quality": "uncertain",
        "stale": False,
        "quality_when_measured": "uncertain",
        "result": {"protein": 8.5, "oil": None},
    }
    assert inbox.wait(STATUS, 2) == [ONLINE, OFFLINE]
    assert {m.topic: m.qos for m in inbox.messages} == {STATUS: 1, RESULTS: 1, LIVE: 0}


def test_a_late_subscriber_is_handed_no_old_value(published, port):
    with running("mqtt", table(port, live_every="100ms"), published):
        published.measure("dryer", {"protein": 8.5})
        wait_for(lambda: published.cursors["mqtt"] == 1, "the result to be delivered")
        with subscribed(port) as late:
            late.wait(LIVE, 2)
    assert [message.topic for message in late.messages if message.retain] == [STATUS]


def test_after_an_outage_the_will_is_sent_and_then_all_that_was_missed_in_order(published, cable, inbox):
    with running("mqtt", table(cable.port), published) as output:
        cable.swallowing = True
        published.measure("dryer", {"protein": 1.0}, age=3600)
        wait_for(lambda: b"quality_when_measured" in cable.swallowed, "a result to be lost on the way")
        cable.cut()
        assert inbox.wait(STATUS, 2) == [ONLINE, OFFLINE]
        wait_for_problem(output, "the broker at")
        for age in [3000] * 149 + [10] * 150:
            published.measure("dryer", {"protein": 2.0}, age=age)
        cable.plugged, cable.swallowing = True, False
        results = inbox.wait(RESULTS, 300)
        wait_until_up(output)
    assert ids(results) == list(range(1, 301))
    judged = [(result["quality"], result["stale"], result["quality_when_measured"]) for result in results]
    assert judged == [("bad", True, "good")] * 150 + [("good", False, "good")] * 150


def test_a_restart_goes_on_where_it_stopped(published, port, inbox):
    with running("mqtt", table(port), published):
        for count in (1, 2, 3):
            published.measure("dryer", {"protein": 1.0})
            inbox.wait(RESULTS, count)
    published.measure("dryer", {"protein": 2.0})
    published.measure("gone", {"protein": 3.0})
    published.remove("gone")
    with running("mqtt", table(port), published):
        assert inbox.wait("plant/gone/results")[0]["quality"] == "bad"
    assert ids(inbox.on(RESULTS)) == [1, 2, 3, 4]


def test_results_from_before_the_first_connection_are_kept(published, cable, inbox):
    cable.cut()
    with started("mqtt", table(cable.port), published):
        published.measure("dryer", {"protein": 1.0})
        cable.plugged = True
        assert ids(inbox.wait(RESULTS)) == [1]


def test_live_messages_go_on_while_the_store_fails(published, port, inbox):
    with running("mqtt", table(port), published) as output:
        published.store_error = "the disk is gone"
        wait_for_problem(output, "the disk is gone")
        published.show("dryer", {"protein": 0}, "bad")
        live = inbox.wait(LIVE)[0]
    assert (live["state"], live["measured_at"], live["values"]["protein"]["value"]) == ("failure", None, None)


def test_an_absurd_time_does_not_block_the_results_behind_it(published, port, inbox):
    with running("mqtt", table(port), published):
        for age in (10**12, -(10**12), 0):
            published.measure("dryer", {"protein": 1.0}, "bad", age=age)
        assert ids(inbox.wait(RESULTS, 3)) == [1, 2, 3]


def test_a_channels_name_stays_one_level_of_the_topic(published, port, inbox):
    with running("mqtt", table(port), published):
        published.measure("a/+/#%\0é", {"protein": 1.0})
        assert inbox.wait("plant/a%2F%2B%2F%23%25%00é/results")[0]["channel"] == "a/+/#%\0é"


def test_a_refused_result_is_reported_and_not_skipped(published, tmp_path):
    port, rules = free_port(), tmp_path / "acl"
    rules.write_text(f"topic readwrite {STATUS}\n")
    lines = ("allow_anonymous true", f"acl_file {rules}")
    with contextlib.ExitStack() as stack:
        with mosquitto(tmp_path, port, *lines):
            output = stack.enter_context(running("mqtt", table(port), published))
            published.measure("dryer", {"protein": 1.0})
            wait_for_problem(output, f"refuses messages on {RESULTS}: Not authorized")
        wait_for_problem(output, "can't reach")
        assert published.cursors["mqtt"] == 0
        with mosquitto(tmp_path, port):
            wait_for(lambda: published.cursors["mqtt"] == 1, "the result to be delivered")
            output.close()


def test_a_denied_live_topic_is_reported_while_the_results_go_on(published, tmp_path):
    port, rules = free_port(), tmp_path / "acl"
    rules.write_text(f"topic readwrite {STATUS}\ntopic readwrite {RESULTS}\n")
    with (
        mosquitto(tmp_path, port, "allow_anonymous true", f"acl_file {rules}"),
        running("mqtt", table(port, live_every="1h"), published) as output,
    ):
        published.measure("dryer", {"protein": 1.0})
        wait_for_problem(output, f"refuses messages on {LIVE}: Not authorized; let this client publish")
        assert published.cursors["mqtt"] == 1


@pytest.mark.parametrize(
    ("rule", "keys", "cause"),
    [
        ("allow_anonymous false", {}, "give a `username`"),
        ("allow_anonymous false", {"username": "assayd"}, "check `username` and `password_file`"),
        ("allow_anonymous false", {"version": "3.1.1"}, "give a `username`"),
        ("retain_available false", {"version": "3.1.1"}, "retain messages"),
        ("max_packet_size 250", {"version": "3.1.1"}, "size of a message"),
        ("", {"tls": True}, "check that this port speaks TLS"),
        ("retain_available false", {}, "retain messages"),
        ("max_qos 0", {}, "at QoS 1"),
        ("max_packet_size 250", {}, "size of a message"),
        ("message_size_limit 100", {}, "size of a message"),
    ],
)
def test_a_refusal_names_its_cause(published, tmp_path, rule, keys, cause):
    port = free_port()
    with (
        mosquitto(tmp_path, port, *([] if "anonymous" in rule else ["allow_anonymous true"]), rule),
        started("mqtt", table(port, **keys), published) as output,
    ):
        published.measure("dryer", {"protein": 1.0})
        wait_for_problem(output, cause)


def test_a_client_id_that_is_in_use_is_named(published, port):
    with running("mqtt", table(port), published) as first, started("mqtt", table(port), published):
        wait_for_problem(first, "client id")


def test_a_channel_that_goes_leaves_a_bad_last_message_also_after_an_outage(published, cable, inbox):
    def last(channel):
        live = inbox.wait(f"plant/{channel}/live")[-1]
        return live["values"]["protein"]["quality"], live["values"]["protein"]["value"], live["reasons"]

    for channel in ("dryer", "mill", "silo"):
        published.measure(channel, {"protein": 8.5})
    removed = ("bad", None, ["the channel was removed"])
    with running("mqtt", table(cable.port), published) as output:
        assert last("dryer") == last("mill") == last("silo") == ("good", 8.5, [])
        published.measure("dryer", {"oil": 3.5})
        wait_for(lambda: last("dryer") == ("bad", None, []), "the lost property's last entry")
        published.measure("dryer", {"protein": 8.5})
        wait_for(lambda: last("dryer") == ("good", 8.5, []), "its return")
        published.remove("dryer")
        wait_for(lambda: last("dryer") == removed, "the last message")
        cable.cut()
        wait_for_problem(output, "the broker at")
        published.remove("mill")
        cable.plugged = True
        wait_for(lambda: last("mill") == removed, "the last message")
    wait_for(lambda: last("silo") == ("bad", None, ["assayd has stopped publishing"]), "the last message")


def test_the_live_message_tells_the_product_and_the_models_own_value(published, port, inbox):
    published.measure("dryer", {"protein": 8.5}, "uncertain", flags=("changeover",), product="maize")
    with running("mqtt", table(port), published):
        live = inbox.wait(LIVE)[0]
    assert (live["product"], live["idle"]) == ("maize", False)
    assert live["values"]["protein"] == {
        "unit": "%",
        "quality": "uncertain",
        "value": 8.5,
        "low": 8.25,
        "high": 8.75,
        "flags": ["changeover"],
        "model_value": 7.5,
    }


def test_a_broker_that_never_answers_does_not_hold_up_closing(published, cable):
    cable.swallowing = True
    with started("mqtt", table(cable.port), published) as output:
        wait_for(lambda: cable.swallowed, "the request to connect")
    wait_for(lambda: output.problem() == "closed", "the thread to end", timeout=10)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """The table for a broker that wants TLS, a client certificate and a password."""
    folder, port = tmp_path_factory.mktemp("broker"), free_port()
    broker, broker_key = make_certificate(folder, "broker", "IP:127.0.0.1")
    client, client_key = make_certificate(folder, "client", "DNS:nir-pc")
    run_tool("mosquitto_passwd", "-c", "-b", folder / "users", "assayd", "open sesame")
    (folder / "password").write_text("open sesame\n")
    lines = [f"certfile {broker}", f"keyfile {broker_key}", f"cafile {client}", "require_certificate true"]
    with mosquitto(folder, port, *lines, f"password_file {folder / 'users'}"):
        yield table(
            port,
            tls=True,
            ca_file=broker,
            certificate=client,
            private_key=client_key,
            username="assayd",
            password_file=folder / "password",
        )


def test_tls_with_a_password_that_is_corrected_while_it_runs(published, secure, tmp_path):
    password = tmp_path / "password"
    password.write_text("wrong")
    with started("mqtt", secure | {"password_file": password}, published) as output:
        wait_for_problem(output, "refused the connection")
        published.measure("dryer", {"protein": 1.0})
        password.write_text("open sesame")
        wait_for(lambda: published.cursors["mqtt"] == 1, "the result to be delivered")


def test_a_broker_with_an_unknown_certificate_is_refused(published, secure):
    with started("mqtt", secure | {"ca_file": None}, published) as output:
        wait_for_problem(output, "is not trusted")


def test_a_broker_with_a_certificate_for_another_name_is_refused(published, secure, tmp_path):
    port, certificate = free_port(), secure["certificate"]
    with (
        mosquitto(tmp_path, port, f"certfile {certificate}", f"keyfile {secure['private_key']}"),
        started("mqtt", table(port, tls=True, ca_file=certificate), published) as output,
    ):
        wait_for_problem(output, "mismatch")


@pytest.mark.skipif(not OPEN_FILES.is_dir(), reason="counts open files as Linux lists them")
def test_refused_connections_leave_no_socket_for_the_garbage_collector(secure):
    settings = outputs_settings(mqtt=secure | {"username": "nobody"}).mqtt
    gc.disable()
    try:
        before = len(list(OPEN_FILES.iterdir()))
        for _ in range(5):
            with pytest.raises(AssayError, match="refused"), Connection(settings, "id", 15).opened():
                pass
        assert len(list(OPEN_FILES.iterdir())) <= before
    finally:
        gc.enable()


def test_check_reads_the_files_and_prints_no_secret(secure, tmp_path):
    assert "sesame" not in "".join(check_outputs(outputs_settings(mqtt=secure), {"dryer": ["protein"]}))
    for changes, message in [
        ({"ca_file": tmp_path / "absent"}, "can't read .*absent.*`ca_file`"),
        ({"ca_file": secure["password_file"]}, "holds no certificate"),
        ({"certificate": secure["ca_file"]}, "not a certificate and its key"),
        ({"password_file": tmp_path}, "can't read .*`password_file`"),
    ]:
        with pytest.raises(AssayError, match=message):
            check_outputs(outputs_settings(mqtt=secure | changes), {})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "password").write_bytes(" sésame \r\n".encode(encoding))
    assert read_password(tmp_path / "password") == " sésame "


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"topic": "plant/#"}, "empty level"),
        ({"topic": "plant/"}, "empty level"),
        ({"password_file": "p"}, "needs a username"),
        ({"ca_file": "ca.pem"}, "only with tls"),
        ({"tls": True, "certificate": "c.pem"}, "go together"),
        ({"live_every": "0s"}, "greater than 0"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        outputs_settings(mqtt=settings)


def test_daemons_on_different_hosts_share_neither_topics_nor_client_id(monkeypatch):
    settings, seen = outputs_settings(mqtt={}).mqtt, {}
    for host in ("nir-1", "nir-2"):
        monkeypatch.setattr(socket, "gethostname", lambda host=host: host)
        seen[settings.identifier()] = settings.topics().status
    assert list(seen.values()) == ["assayd/nir-1/status", "assayd/nir-2/status"]
