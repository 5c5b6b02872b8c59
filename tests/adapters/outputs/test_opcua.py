import asyncio
import select
import shutil
import socket
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from asyncua import ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from assaycal.errors import AssayError
from assayio.outputs import check_outputs
from assayio.outputs.opcua.names import node_name
from tests.adapters.inputs.support import watching
from tests.adapters.outputs.peers import Cable, make_certificate, node_opcua, read_node, with_opcua
from tests.adapters.outputs.support import (
    SPAN,
    MemoryResults,
    outputs_settings,
    running,
    started,
    wait_for_problem,
)
from tests.support import free_port, wait_for

PROTEIN = "Channels.dryer.Values.protein"
CLIENT_URI = "urn:example:scada"


@pytest.fixture(scope="module")
def plain():
    """One server for all tests of the nodes, each with a channel of its own: building it takes seconds."""
    published, port = MemoryResults(), free_port()
    published.measure("dryer", {"protein": 8.5}, flags=("above_limit",), product="maize")
    with running("opcua", {"listen": f"127.0.0.1:{port}"}, published):
        yield SimpleNamespace(published=published, port=port)


def wait_for_status(port, name, status):
    async def poll(client):
        node = client.get_node(f"ns=2;s={name}")
        async with asyncio.timeout(60):
            while (data := await node.read_data_value(False)).StatusCode.name != status:
                await asyncio.sleep(0.02)
        return data

    return with_opcua(port, poll)


def test_browsing_finds_every_node_under_its_stable_id(plain):
    async def walk(node):
        found = {}
        for child in await node.get_children():
            if await child.read_node_class() == ua.NodeClass.Variable:
                found[child.nodeid.to_string()] = await child.read_value()
            found |= await walk(child)
        return found

    async def browse(client):
        assert await client.get_namespace_index("urn:assayd:values") == 2
        assert (
            await client.get_node(f"ns=2;s={PROTEIN}").read_data_type_as_variant_type()
            == ua.VariantType.Double
        )
        protein = client.get_node(f"ns=2;s={PROTEIN}")
        assert await protein.read_type_definition() == ua.NodeId(ua.ObjectIds.AnalogItemType)
        assert await protein.get_child("0:EURange") in await protein.get_properties()
        return await walk(await client.nodes.objects.get_child(["2:Channels", "2:dryer"]))

    found = with_opcua(plain.port, browse)
    for analog in ("", ".Low", ".High", ".ModelValue"):
        assert found.pop(f"ns=2;s={PROTEIN}{analog}.EngineeringUnits").DisplayName.Text == "%"
        assert found.pop(f"ns=2;s={PROTEIN}{analog}.EURange") == ua.Range(*SPAN)
    assert found == {
        f"ns=2;s={PROTEIN}": 8.5,
        f"ns=2;s={PROTEIN}.Low": 8.25,
        f"ns=2;s={PROTEIN}.High": 8.75,
        f"ns=2;s={PROTEIN}.ModelValue": 7.5,
        f"ns=2;s={PROTEIN}.Flags": "above_limit",
        "ns=2;s=Channels.dryer.State": "normal",
        "ns=2;s=Channels.dryer.Reasons": "",
        "ns=2;s=Channels.dryer.Calibration": "0123abcd",
        "ns=2;s=Channels.dryer.Product": "maize",
        "ns=2;s=Channels.dryer.Idle": False,
        "ns=2;s=Channels.dryer.ResultCount": 1,
    }


def test_the_heartbeat_runs_without_results(plain):
    before = read_node(plain.port, "Heartbeat").Value.Value
    wait_for(lambda: read_node(plain.port, "Heartbeat").Value.Value > before, "a heartbeat")


def test_a_subscriber_follows_a_value_from_before_its_first_to_after_its_removal(plain):
    published, name = plain.published, "Channels.mill.Values.oil"
    published.show("mill", {"oil": 0}, "bad")
    wait_for_status(plain.port, name, "BadWaitingForInitialData")

    async def follow(client):
        changes = asyncio.Queue()
        handler = SimpleNamespace(
            datachange_notification=lambda _node, value, data: changes.put_nowait(
                (data.monitored_item.Value.StatusCode.name, value)
            )
        )
        subscription = await client.create_subscription(20, handler)
        await subscription.subscribe_data_change(client.get_node(f"ns=2;s={name}"))
        seen = [await changes.get()]
        for step in (
            lambda: published.measure("mill", {"oil": 3.5}),
            lambda: published.measure("mill", {"oil": 3.5}, "uncertain"),
            lambda: published.measure("mill", {"starch": 64.0}),
            lambda: published.measure("mill", {"starch": 64.0, "oil": 3.25}),
            lambda: published.remove("mill"),
        ):
            step()
            seen.append(await asyncio.wait_for(changes.get(), 60))
        return seen

    assert with_opcua(plain.port, follow) == [
        ("BadWaitingForInitialData", None),
        ("Good", 3.5),
        ("Uncertain", 3.5),
        ("BadOutOfService", None),
        ("Good", 3.25),
        ("BadOutOfService", None),
    ]


def test_a_deadband_holds_back_small_steps_but_no_change_of_status_and_no_slow_drift(plain, tmp_path):
    published, node = plain.published, "Channels.silo.Values.oil"
    published.measure("silo", {"oil": 5.0})
    wait_for_status(plain.port, node, "Good")
    items = {
        "absolute": {"node": node, "deadband": 1.0},
        "percent": {"node": node, "deadband": 5.0, "percent": True},  # of a span of 20
        "all": {"node": node},
    }
    steps = [("Good", 5.25), ("Uncertain", 5.25), ("Good", 5.25), ("Bad", None), ("Good", 5.0)]
    steps += [("Good", 5.5), ("Good", 6.0), ("Good", 6.5), ("Good", 7.0), ("Bad", None)]
    with node_opcua(tmp_path, plain.port, **items) as heard:
        heard.wait("all", "Good", 5.0)
        for status, value in steps:
            published.measure("silo", {"oil": value}, status.lower())
            heard.wait("all", status, value)
        for label in ("absolute", "percent"):
            heard.wait(label, "Bad", None)
            assert heard.of(label) == [("Good", 5.0), *steps[1:5], ("Good", 6.5), ("Bad", None)]


def test_a_subscriber_outlives_a_broken_network_and_a_restart(tmp_path):
    published, port = MemoryResults(), free_port()
    table = {"listen": f"127.0.0.1:{port}"}
    published.measure("dryer", {"protein": 1.0})
    with closing(Cable(port)) as cable, ExitStack() as stack:
        with running("opcua", table, published):
            heard = stack.enter_context(node_opcua(tmp_path, cable.port, protein={"node": PROTEIN}))
            heard.wait("protein", "Good", 1.0)
            cable.cut()
            published.measure("dryer", {"protein": 2.0}, "uncertain")
            cable.plugged = True
            heard.wait("protein", "Uncertain", 2.0)
            published.measure("dryer", {"protein": 3.0})
            heard.wait("protein", "Good", 3.0)
        heard.wait("protein", "BadOutOfService", None)
        with running("opcua", table, published):
            heard.wait("protein", "Good", 3.0)
            published.measure("dryer", {"protein": 4.0})
            heard.wait("protein", "Good", 4.0)


def test_what_cannot_be_republished_or_transferred_is_refused(plain):
    async def ask(client):
        subscription = (await client.create_subscription(100, None)).subscription_id
        for asked, refusal in [
            (subscription, ua.uaerrors.BadMessageNotAvailable),
            (subscription + 1000, ua.uaerrors.BadSubscriptionIdInvalid),
        ]:
            with pytest.raises(refusal):
                await client.uaclient.session.republish(asked, 77)
        (result,) = await client.uaclient.transfer_subscriptions(
            ua.TransferSubscriptionsParameters([subscription])
        )
        return result.StatusCode.name

    assert with_opcua(plain.port, ask) == "BadSubscriptionIdInvalid"


def test_connections_without_a_session_give_way(plain):
    with ExitStack() as stack:
        address = ("127.0.0.1", plain.port)
        silent = [stack.enter_context(socket.create_connection(address, timeout=20)) for _ in range(200)]
        wait_for(lambda: len(select.select(silent, [], [], 0)[0]) >= 200 - 64, "most of them to be closed")
        assert read_node(plain.port, PROTEIN).Value.Value == 8.5


def test_names_stay_text(plain):
    plain.published.measure("line.2", {"Öl;ns=0": 1.0, "a": 2.0, "a.Low": 3.0})
    values = "Channels.line%2E2.Values"
    assert wait_for_status(plain.port, f"{values}.a%2ELow", "Good").Value.Value == 3.0
    assert read_node(plain.port, f"{values}.a.Low").Value.Value == 1.75
    name = with_opcua(
        plain.port, lambda client: client.get_node(f"ns=2;s={values}.Öl%3Bns=0").read_browse_name()
    )
    assert name.Name == "Öl;ns=0"


@given(st.lists(st.lists(st.text(".;%2E\n", max_size=4), min_size=1, max_size=3).map(tuple), unique=True))
def test_different_paths_have_different_ids(paths):
    assert len({node_name(path) for path in paths}) == len(paths)


def test_clients_can_change_nothing(plain):
    async def change(client):
        node = client.get_node(f"ns=2;s={PROTEIN}")
        for attempt in (
            lambda: node.write_value(1.0),
            lambda: node.set_writable(),
            lambda: client.delete_nodes([node]),
            lambda: client.nodes.objects.add_variable(2, "mine", 1.0),
        ):
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await attempt()
        return await node.read_value()

    assert with_opcua(plain.port, change) == 8.5


def test_there_is_no_administrator(plain):
    async def as_admin(client):
        client.set_user("admin")

    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        read_node(plain.port, PROTEIN, as_admin)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    make_certificate(folder, "server", "URI:urn:nir-pc:assayd,DNS:nir-pc,IP:127.0.0.1")
    make_certificate(folder, "scada", f"URI:{CLIENT_URI}")
    make_certificate(folder, "newcomer", f"URI:{CLIENT_URI}")
    make_certificate(folder, "web", "DNS:nir-pc")
    (folder / "trusted").mkdir()
    shutil.copy(folder / "scada.pem", folder / "trusted")
    (folder / "password").write_text("open sesame\n")
    return folder


def secure_table(files, port, **changes):
    names = {
        "certificate": "server.pem",
        "private_key": "server-key.pem",
        "trusted_clients": "trusted",
        "password_file": "password",
    }
    paths = {key: files / name for key, name in (names | changes).items()}
    return {"listen": f"127.0.0.1:{port}", "username": "scada", **paths}


@pytest.fixture(scope="module")
def secure_port(files):
    published, port = MemoryResults(), free_port()
    published.measure("dryer", {"protein": 8.5})
    with running("opcua", secure_table(files, port), published):
        yield port


def credentials(files, name, password="open sesame", policy=security_policies.SecurityPolicyBasic256Sha256):
    async def prepare(client):
        client.application_uri = CLIENT_URI
        if password:
            client.set_user("scada")
            client.set_password(password)
        await client.set_security(policy, files / f"{name}.pem", files / f"{name}-key.pem")

    return prepare


def expired_copy(files, name):
    """The same key and names, in a certificate that ended yesterday."""
    original = x509.load_pem_x509_certificate((files / f"{name}.pem").read_bytes())
    key = shutil.copy(files / f"{name}-key.pem", files / f"old-{name}-key.pem").read_bytes()
    yesterday = datetime.now(UTC) - timedelta(days=1)
    builder = x509.CertificateBuilder(
        original.issuer,
        original.subject,
        original.public_key(),
        1,
        yesterday - timedelta(days=1),
        yesterday,
        list(original.extensions),
    )
    certificate = builder.sign(serialization.load_pem_private_key(key, None), hashes.SHA256())
    path = files / f"old-{name}.pem"
    path.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    return path


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
def test_a_trusted_client_reads_over_each_policy(files, secure_port, policy):
    prepare = credentials(files, "scada", policy=getattr(security_policies, f"SecurityPolicy{policy}"))
    assert read_node(secure_port, PROTEIN, prepare).Value.Value == 8.5


def test_an_input_reads_it_encrypted_and_trusts_no_other_server(files, secure_port):
    table = {
        "type": "opcua",
        "url": f"opc.tcp://127.0.0.1:{secure_port}",
        "node": f"nsu=urn:assayd:values;s={PROTEIN}",
        "certificate": files / "scada.pem",
        "private_key": files / "scada-key.pem",
        "server_certificate": files / "server.pem",
        "username": "scada",
        "password_file": files / "password",
    }
    for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
        with watching(**table, policy=policy) as protein:
            protein.wait("8.5")
    with watching(**table | {"username": "nobody"}) as protein:
        protein.wait_for_problem("takes this login")
    with watching(**table | {"server_certificate": files / "newcomer.pem", "timeout": "1s"}) as protein:
        protein.wait_for_problem("`server_certificate` is its own")


def test_only_encrypted_endpoints_are_offered_under_the_certificates_uri(files, secure_port):
    endpoints = with_opcua(secure_port, lambda client: client.get_endpoints(), credentials(files, "scada"))
    assert {(endpoint.SecurityMode.name, endpoint.Server.ApplicationUri) for endpoint in endpoints} == {
        ("SignAndEncrypt", "urn:nir-pc:assayd")
    }
    with pytest.raises(ua.UaError):
        read_node(secure_port, PROTEIN)


@pytest.mark.parametrize("password", ["wrong", None])
def test_the_password_is_required(files, secure_port, password):
    with pytest.raises((ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected)):
        read_node(secure_port, PROTEIN, credentials(files, "scada", password))


def test_a_client_is_admitted_once_its_certificate_is_in_the_folder(files, secure_port, caplog):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        read_node(secure_port, PROTEIN, credentials(files, "newcomer"))
    assert str(files / "trusted") in caplog.text
    certificate = x509.load_pem_x509_certificate((files / "newcomer.pem").read_bytes())
    (files / "trusted/newcomer.der").write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    assert read_node(secure_port, PROTEIN, credentials(files, "newcomer")).Value.Value == 8.5


def test_an_expired_client_is_refused(files, secure_port):
    shutil.copy(expired_copy(files, "scada"), files / "trusted")
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        read_node(secure_port, PROTEIN, credentials(files, "old-scada"))


def test_an_expired_server_certificate_stops_the_output_but_not_the_config(files):
    table = secure_table(files, free_port(), certificate=expired_copy(files, "server"))
    assert "signed and encrypted as urn:nir-pc:assayd" in check_outputs(outputs_settings(opcua=table), {})[0]
    with started("opcua", table, MemoryResults()) as output:
        wait_for_problem(output, "old-server.pem expired on")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"certificate": "absent.pem"}, "can't read .*absent.pem.*`certificate`"),
        ({"certificate": "password"}, "password is not a certificate"),
        ({"private_key": "server.pem"}, "is not a private key"),
        ({"private_key": "scada-key.pem"}, "is not the key of"),
        ({"certificate": "web.pem", "private_key": "web-key.pem"}, "names no application URI"),
        ({"trusted_clients": "scada.pem"}, "is a folder of certificates"),
        ({"trusted_clients": "."}, "-key.pem is not a certificate"),
        ({"password_file": "server.pem"}, "on one line"),
    ],
)
def test_check_names_a_bad_file(files, changes, message):
    with pytest.raises(AssayError, match=f"outputs.opcua: .*{message}"):
        check_outputs(outputs_settings(opcua=secure_table(files, free_port(), **changes)), {})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"listen": "0.0.0.0:4840"}, "beyond loopback"),
        ({"listen": "nir-pc:4840"}, "beyond loopback"),
        ({"certificate": "a.pem", "private_key": "b.pem"}, "go together"),
        ({"username": "scada"}, "go together"),
        ({"username": "scada", "password_file": "p"}, "in the clear"),
    ],
)
def test_half_a_security_setup_is_refused(table, message):
    with pytest.raises(ValidationError, match=message):
        outputs_settings(opcua=table)


@pytest.mark.parametrize(
    "table", [{"listen": "0.0.0.0:4840", "allow_insecure": True}, {"listen": "[::1]:4840"}]
)
def test_check_says_when_there_is_no_security(table):
    assert "unencrypted, any client" in check_outputs(outputs_settings(opcua=table), {})[0]
