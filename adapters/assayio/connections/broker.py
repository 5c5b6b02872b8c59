"""One connection to an MQTT broker.

Each has a client of its own. One that reconnected would send its queue as it was, with qualities that were
true before the outage.
"""

import math
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from assayio.connections.access import read_password
from assayio.connections.broker_settings import BrokerSettings
from assayio.connections.waiting import is_ready
from assayio.connections.worker import ConnectionFault

_TICK_SECONDS = 0.25
_FAREWELL_SECONDS = 1.0
_MOST_AT_ONCE = 1000
_MOST_IN_FLIGHT = 20  # paho's own limit

# By the reason codes of MQTT 5, into which paho also puts those of 3.1.1.
_NOT_AUTHORIZED = 0x87
_REMEDIES = {
    0x84: "change `version`",
    0x85: "set a `client_id` that it allows",
    0x86: "check `username` and `password_file`",
    0x8A: "have its administrator lift the ban",
    0x8B: "it is tried again",
    0x8E: "another client has this client id; give each its own `client_id`",
    0x8F: "check `topic`",
    0x90: "check `topic`",
    0x95: "raise the broker's limit on the size of a message",
    0x96: "raise the broker's limit on the rate of messages",
    0x97: "raise this client's quota at the broker",
    0x9A: "let the broker retain messages, which the status topic needs",
    0x9B: "let the broker take messages at QoS 1",
}


Message = tuple[str, bytes]
"""A topic and a payload."""


class Refusal(ConnectionFault):
    """The broker has declined one request, and the connection goes on."""


class Connection:
    """Driven by the caller's thread: nothing is read or written between calls.

    Args:
        timeout: The seconds that the broker may take to answer, and between the signs of life asked of it.
        closing: Once it is set, no wait is longer than a moment.
        will: What the broker retains when this connection ends.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        timeout: float,
        closing: threading.Event | None = None,
        will: Message | None = None,
    ) -> None:
        self.window = _MOST_IN_FLIGHT
        """How many messages `deliver` may be given at once."""
        self._settings, self._timeout, self._will = settings, timeout, will
        self._closing = closing or threading.Event()
        self._accepted = False
        self._failure = ""
        self._largest = math.inf
        self._answers: dict[int, ReasonCode | None] = {}
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=client_id,
            protocol=paho.MQTTv5 if settings.version == "5" else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_publish = client.on_subscribe = self._on_answer

    @contextmanager
    def opened(self) -> Iterator["Connection"]:
        try:
            self._open()
            yield self
        finally:
            self._close()

    def exchange(self, timeout: float = 0.0) -> bool:
        """Read a packet and write what is due; False if none had come. Raises once the connection is lost."""
        # paho's own loop waits with select(), and takes a descriptor past 1,023 for a lost connection.
        client, link = self._client, self._client.socket()
        arrived = False
        if not self._failure and link is not None:
            decrypted = isinstance(link, ssl.SSLSocket) and link.pending()
            arrived = bool(decrypted) or is_ready(link.fileno(), timeout, write=client.want_write())
            try:
                code = client.loop_read() or client.loop_write() or client.loop_misc()
            except (ValueError, KeyError):  # paho 2.1, for a reason code that the packet may not carry
                code = MQTTErrorCode.MQTT_ERR_PROTOCOL
            if code != MQTTErrorCode.MQTT_ERR_SUCCESS:
                self._failure = self._failure or self._explain_loss(code)
        elif not self._failure:
            self._failure = self._explain_loss(MQTTErrorCode.MQTT_ERR_CONN_LOST)
        if self._failure:
            raise ConnectionFault(f"the broker at {self._settings.broker} {self._failure}")
        return arrived

    def catch_up(self) -> None:
        """Take in all that has arrived."""
        for _ in range(_MOST_AT_ONCE):
            if not self.exchange():
                return

    def send(self, message: Message) -> None:
        """At QoS 0, for what is better lost than late."""
        self._client.publish(*message)

    def deliver(
        self, messages: Sequence[Message], *, retain: bool = False, expires_after: int | None = None
    ) -> Iterator[int]:
        """Send at QoS 1, and yield the index of each message, in order, once the broker has taken it."""
        properties = None
        if expires_after is not None:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = expires_after
        # A broker answers one that is over its limit by hanging up.
        for topic, payload in messages[:1]:
            if len(topic.encode()) + len(payload) > self._largest:
                raise self._refusal(
                    f"messages on {topic}", ReasonCode(PacketTypes.DISCONNECT, identifier=0x95)
                )
        ids = [self._client.publish(*message, 1, retain, properties).mid for message in messages]
        self._answers = dict.fromkeys(ids)
        for index, message_id in enumerate(ids):
            if (answer := self._answer_to(message_id)).is_failure:
                raise self._refusal(f"messages on {messages[index][0]}", answer, "publish")
            yield index

    def subscribe(self, topic: str, receive: Callable[[bytes, bool], None]) -> None:
        """``receive`` is called within `exchange`, with each payload and whether it was a retained one."""
        self._client.on_message = lambda _client, _data, message: receive(
            bytes(message.payload), message.retain
        )
        _, message_id = self._client.subscribe(topic, qos=1)
        self._answers = {message_id or 0: None}
        if (answer := self._answer_to(message_id or 0)).is_failure:
            raise self._refusal(f"a subscription to {topic}", answer, "subscribe")

    def _open(self) -> None:
        settings, client = self._settings, self._client
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        if settings.username:
            password = read_password(settings.password_file) if settings.password_file else None
            client.username_pw_set(settings.username, password)
        if settings.tls:
            client.tls_set_context(settings.tls_context())
        try:
            client.connect(*settings.broker, keepalive=math.ceil(self._timeout))
        except OSError as error:
            raise ConnectionFault(self._explain_unreachable(error)) from error
        self._await(lambda: self._accepted, self._timeout)

    def _close(self) -> None:
        """Say farewell. Failing that, just drop the socket, so that the broker sends the will."""
        client = self._client
        if not self._failure and self._accepted:
            with suppress(ConnectionFault):
                if self._will:
                    self._await(
                        client.publish(*self._will, qos=1, retain=True).is_published, _FAREWELL_SECONDS
                    )
                client.disconnect()
        if link := client.socket():
            link.close()

    def _answer_to(self, message_id: int) -> ReasonCode:
        self._await(lambda: self._answers[message_id] is not None, self._timeout)
        answer = self._answers[message_id]
        assert answer is not None
        return answer

    def _await(self, condition: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if self._closing.is_set():
                deadline = min(deadline, time.monotonic() + _FAREWELL_SECONDS)
            if time.monotonic() > deadline:
                self._failure = self._failure or self._explain_loss(MQTTErrorCode.MQTT_ERR_KEEPALIVE)
            self.exchange(_TICK_SECONDS)

    def _refusal(self, what: str, answer: ReasonCode, verb: str = "") -> Refusal:
        # Version 3.1.1 has one code for every refused subscription.
        denied = answer.value == _NOT_AUTHORIZED or (verb == "subscribe" and answer.value == 0x80)
        remedy = f"let this client {verb} there" if denied else _remedy(answer)
        return Refusal(f"the broker at {self._settings.broker} refuses {what}: {answer}; {remedy}")

    def _explain_unreachable(self, error: OSError) -> str:
        broker = self._settings.broker
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the certificate of the broker at {broker} is not trusted: {error.verify_message}; "
                "check `ca_file`, and that `broker` is a name in the certificate"
            )
        if isinstance(error, socket.gaierror):
            return f"the broker's name {broker.host} is not known: {error.strerror}; check `broker`"
        if self._settings.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            return (
                f"the broker at {broker} breaks off the TLS handshake; check that this port speaks TLS, "
                "and whether it asks for a client `certificate`"
            )
        return (
            f"can't reach the broker at {broker}: {error.strerror or error}; check that it runs, and `broker`"
        )

    def _explain_loss(self, code: MQTTErrorCode) -> str:
        if code == MQTTErrorCode.MQTT_ERR_KEEPALIVE:
            return "does not answer; check it and the network"
        # A broker may hang up without a reason, and under 3.1.1 it must. So the likely ones are named.
        if self._accepted and code == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            return (
                "sent an answer that MQTT does not allow; see its log. "
                "Mosquitto does so when its limit on the size of a message is too low"
            )
        if self._accepted:
            return (
                "closed the connection and gave no reason; see its log. It may have stopped, another client "
                "may have this client id, or it may deny a topic or limit the size of a message"
            )
        port = "asks for a client `certificate`" if self._settings.tls else "needs `tls`"
        will = ", and lets clients retain messages at QoS 1" if self._will else ""
        return (
            "closed the connection before the login and gave no reason; see its log. "
            f"Check whether this port {port}, and that the broker speaks this `version`{will}"
        )

    def _on_connect(
        self, _client: object, _data: object, _flags: object, answer: ReasonCode, limits: Properties | None
    ) -> None:
        if answer.value == _NOT_AUTHORIZED:
            login = "check `username` and `password_file`" if self._settings.username else "give a `username`"
            will = f", and that this client may publish on {self._will[0]}" if self._will else ""
            self._failure = f"refused the connection: {answer}; {login}{will}"
        elif answer.is_failure:
            self._failure = f"refused the connection: {answer}; {_remedy(answer)}"
        else:
            self._accepted = True
            self.window = min(self.window, getattr(limits, "ReceiveMaximum", self.window))
            self._largest = getattr(limits, "MaximumPacketSize", math.inf)

    def _on_disconnect(
        self, _client: object, _data: object, flags: paho.DisconnectFlags, why: ReasonCode, _more: object
    ) -> None:
        if flags.is_disconnect_packet_from_server and why.is_failure:
            self._failure = self._failure or f"closed the connection: {why}; {_remedy(why)}"

    def _on_answer(
        self,
        _client: object,
        _data: object,
        message_id: int,
        answer: ReasonCode | list[ReasonCode],
        _: object,
    ) -> None:
        if message_id in self._answers:
            self._answers[message_id] = answer[0] if isinstance(answer, list) else answer


def _remedy(reason: ReasonCode) -> str:
    return _REMEDIES.get(reason.value, "see the broker's log")
