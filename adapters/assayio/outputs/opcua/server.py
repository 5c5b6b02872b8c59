"""The OPC UA server: who may connect, and the loop that keeps its nodes current."""

import asyncio
import hmac
import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager

from assayio.connections.access import read_password
from assayio.connections.certificates import Identity, is_trusted, read_identity
from assayio.connections.worker import ConnectionFault
from assayio.outputs.base import PublishedResults
from assayio.outputs.opcua.names import NAMESPACE_URI
from assayio.outputs.opcua.nodes import Nodes
from assayio.outputs.opcua.settings import OpcUaSettings
from assayio.outputs.opcua.subscriptions import Subscriptions
from assayio.outputs.worker import PAUSE_SECONDS, TICK_SECONDS

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
# asyncua's own limit would use up all the descriptors that the daemon has.
_MOST_CONNECTIONS = 128


class _Doorkeeper(UserManager):
    """Admits readers. asyncua's own would make any client named "admin" an administrator."""

    def __init__(self, settings: OpcUaSettings) -> None:
        self._settings = settings

    def get_user(
        self,
        iserver: InternalServer,
        username: str | None = None,
        password: str | None = None,
        certificate: bytes | None = None,
    ) -> User | None:
        try:
            self._admit(username, password or "", certificate or b"")
        except ConnectionFault as error:
            logging.getLogger(__name__).warning("OPC UA client refused: %s", error)
            return None
        return User(role=UserRole.User)

    def _admit(self, username: str | None, password: str, certificate: bytes) -> None:
        settings = self._settings
        # The unencrypted channel that discovery needs is always open; it has no certificate, and ends here.
        if settings.trusted_clients and not is_trusted(certificate, settings.trusted_clients):
            raise ConnectionFault(f"it has no certificate that is in date and in {settings.trusted_clients}")
        if settings.password_file:
            right = hmac.compare_digest(password.encode(), read_password(settings.password_file).encode())
            if not right or username != settings.username:
                raise ConnectionFault("wrong user name or password")


class _InternalServer(InternalServer):
    subscription_service: Subscriptions

    def __init__(self, user_manager: UserManager) -> None:
        super().__init__(user_manager)
        self.subscription_service = self.isession.subscription_service = Subscriptions(self)
        self.max_connections = _MOST_CONNECTIONS

    def register_external_session(self, session: InternalSession) -> None:
        # The token lets a new connection resume a session, so it must be secret. asyncua counts them up.
        session.auth_token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        super().register_external_session(session)


async def serve(
    settings: OpcUaSettings,
    published: PublishedResults,
    closing: threading.Event,
    report_up: Callable[[], None],
) -> None:
    """Serve until ``closing`` is set. If the results fail or hang, so does the server, and clients notice."""
    identity = None
    if settings.certificate and settings.private_key:
        identity = read_identity(settings.certificate, settings.private_key)
    _require_in_date(identity, settings)
    internals = _InternalServer(_Doorkeeper(settings))
    server = await _build(internals, settings, identity)
    nodes = Nodes(server)
    await nodes.show(published.channels(), heartbeat=0)
    if closing.is_set():  # building takes seconds, and a successor may want the port by now
        return
    async with server:
        report_up()
        started, revision = time.monotonic(), -1
        try:
            while not closing.is_set():
                _require_in_date(identity, settings)
                _make_room(server)
                revision = await asyncio.to_thread(published.wait, revision, TICK_SECONDS)
                await nodes.show(published.channels(), heartbeat=int(time.monotonic() - started))
                await asyncio.sleep(PAUSE_SECONDS)
        finally:
            # Many clients keep the last value that they were sent, with its status.
            await nodes.show([], heartbeat=int(time.monotonic() - started))
            await internals.subscription_service.flush()


def _make_room(server: Server) -> None:
    """Connections without a session may take half the places, or they would lock the clients out."""
    waiting = [
        client.transport
        for client in (server.bserver.clients if server.bserver else ())
        if client.transport
        and not (client.processor and client.processor.session and client.processor.session.is_activated())
    ]
    for transport in waiting[: -_MOST_CONNECTIONS // 2]:
        transport.abort()


def _require_in_date(identity: Identity | None, settings: OpcUaSettings) -> None:
    if identity and identity.expires < datetime.now(UTC):
        raise ConnectionFault(
            f"{settings.certificate} expired on {identity.expires:%Y-%m-%d}; "
            "replace it, and have the clients trust the new one"
        )


async def _build(internals: InternalServer, settings: OpcUaSettings, identity: Identity | None) -> Server:
    server = Server(internals)
    server.name = server.manufacturer_name = "assayd"
    server.product_uri = "urn:assayd"
    server.application_type = ua.ApplicationType.Server
    await server.init()
    await server.set_build_info(
        server.product_uri, server.manufacturer_name, server.name, version("assayd"), "", datetime.now(UTC)
    )
    await server.set_application_uri(
        identity.application_uri if identity else f"urn:{socket.gethostname()}:assayd"
    )
    await server.register_namespace(NAMESPACE_URI)
    server.set_endpoint(f"opc.tcp://{settings.listen}")
    server.set_identity_tokens([ua.UserNameIdentityToken if settings.username else ua.AnonymousIdentityToken])
    server.set_security_policy(_ENCRYPTED if identity else [ua.SecurityPolicyType.NoSecurity])
    if identity:
        server.iserver.certificate = identity.certificate
        server.iserver.private_key = identity.private_key
    return server
