"""One connection to an MQTT broker.

Each has a client of its own. One that reconnected would send its queue as it was, with qualities that were
true before the outage.
"""

import ssl
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from assayio.connections.access import read_password
from assayio.connections.worker import ConnectionFault
from assayio.outputs.mqtt.messages import OFFLINE, ONLINE
from assayio.outputs.mqtt.settings import MqttSettings
from assayio.outputs.worker import TICK_SECONDS

_KEEPALIVE_SECONDS = 15
_ANSWER_SECONDS = 15.0
_FAREWELL_SECONDS = 1.0
_MOST_IN_FLIGHT = 20  # paho's own limit


class Connection:
    """Driven by the caller's thread: nothing is read or written between calls."""

    def __init__(self, settings: MqttSettings, closing: threading.Event) -> None:
        self.window = _MOST_IN_FLIGHT
        """How many messages `deliver` may be given at once."""
        self._settings = settings
        self._closing = closing
        self._status_topic = settings.topics().status
        self._accepted = False
        self._failure = ""
        self._answers: dict[int, ReasonCode | None] = {}
        self._client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=settings.identifier(),
            protocol=paho.MQTTv5 if settings.version == "5" else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        self._client.on_connect = self._on_connect
        self._client.on_publish = self._on_publish

    def open(self) -> None:
        settings, client = self._settings, self._client
        client.will_set(self._status_topic, OFFLINE, qos=1, retain=True)
        if settings.username:
            password = read_password(settings.password_file) if settings.password_file else None
            client.username_pw_set(settings.username, password)
        if settings.tls:
            client.tls_set_context(settings.tls_context())
        try:
            client.connect(*settings.broker, keepalive=_KEEPALIVE_SECONDS)
        except ssl.SSLCertVerificationError as error:
            raise ConnectionFault(
                f"the certificate of the broker at {settings.broker} is not trusted: {error.verify_message}; "
                "check `ca_file`, and that `broker` is a name in the certificate"
            ) from error
        except OSError as error:
            raise ConnectionFault(
                f"can't reach the broker at {settings.broker}: {error.strerror or error}; "
                "check that it runs, and `broker` and `tls`. Results wait in the store"
            ) from error
        self._await(lambda: self._accepted)
        list(self.deliver([(self._status_topic, ONLINE)], retain=True))

    def close(self) -> None:
        """Say farewell. Failing that, just drop the socket, so that the broker sends the will."""
        if not self._failure and self._accepted:
            with suppress(ConnectionFault):
                message = self._client.publish(self._status_topic, OFFLINE, qos=1, retain=True)
                self._await(message.is_published, _FAREWELL_SECONDS)
                self._client.disconnect()
        if link := self._client.socket():
            link.close()
        # paho closes its own pair of sockets only when it is freed, which a cycle would put off.
        self._client.on_connect = self._client.on_publish = None

    def exchange(self, timeout: float = 0.0) -> None:
        """Read and write what is due, keep-alive included. Raises once the connection is lost."""
        if not self._failure and self._client.loop(timeout) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            self._failure = self._failure or (
                "closed the connection; check its log, `tls` and `version`, "
                "and that no other client has this client id"
            )
        if self._failure:
            raise ConnectionFault(f"the broker at {self._settings.broker} {self._failure}")

    def send(self, topic: str, payload: bytes) -> None:
        """At QoS 0, for what is better lost than late."""
        self._client.publish(topic, payload)

    def deliver(self, messages: Sequence[tuple[str, bytes]], *, retain: bool = False) -> Iterator[int]:
        """Send at QoS 1, and yield the index of each message, in order, once the broker has taken it."""
        ids = [self._client.publish(topic, payload, qos=1, retain=retain).mid for topic, payload in messages]
        self._answers = dict.fromkeys(ids)
        for index, message_id in enumerate(ids):
            answer = self._answer_to(message_id)
            if answer.is_failure:
                raise ConnectionFault(
                    f"the broker at {self._settings.broker} refuses messages on {messages[index][0]}: "
                    f"{answer}; let this client publish there. Results wait in the store"
                )
            yield index

    def _answer_to(self, message_id: int) -> ReasonCode:
        self._await(lambda: self._answers[message_id] is not None)
        answer = self._answers[message_id]
        assert answer is not None
        return answer

    def _await(self, condition: Callable[[], bool], seconds: float = _ANSWER_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if self._closing.is_set():
                deadline = min(deadline, time.monotonic() + _FAREWELL_SECONDS)
            if time.monotonic() > deadline:
                self._failure = "does not answer; check it and the network. Results wait in the store"
            self.exchange(TICK_SECONDS)

    def _on_connect(
        self, _client: object, _data: object, _flags: object, answer: ReasonCode, limits: Properties | None
    ) -> None:
        if answer.is_failure:
            self._failure = f"refused the connection: {answer}; check `username`, `password_file`, `version`"
        else:
            self._accepted = True
            self.window = min(self.window, getattr(limits, "ReceiveMaximum", self.window))

    def _on_publish(
        self, _client: object, _data: object, message_id: int, answer: ReasonCode, _properties: object
    ) -> None:
        if message_id in self._answers:
            self._answers[message_id] = answer


@contextmanager
def connect(settings: MqttSettings, closing: threading.Event) -> Iterator[Connection]:
    connection = Connection(settings, closing)
    try:
        connection.open()
        yield connection
    finally:
        connection.close()
