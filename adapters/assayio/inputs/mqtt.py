"""An input that is the newest message on an MQTT topic."""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from pydantic import Field, field_validator

from assayio.connections.broker_settings import BrokerSettings
from assayio.inputs.reader import Look, Reader, ReaderSettings, Seen
from assayio.inputs.values import NoValue, as_text
from assayio.settings import Duration

_RETAINED_SECONDS = 0.5  # nothing says that no retained message will follow a subscription


class MqttInputSettings(BrokerSettings, ReaderSettings):
    """The newest message on an MQTT topic. Publish it retained, so that it is known at once."""

    type: Literal["mqtt"] = Field(description="Selects this kind of input.")
    topic: str = Field(description="One topic, without wildcards.")
    field: str | None = Field(
        default=None,
        min_length=1,
        description="For a JSON object, the key of the value; `line.grade` reaches into an inner one.",
    )
    stale_after: Duration = Field(
        default="15m",  # type: ignore[assignment]
        gt=0,
        description="Without a message for this long it has no value, since the publisher may be dead.",
    )
    client_id: str | None = Field(
        default=None, min_length=1, description="The client id; a random one unless given."
    )

    @field_validator("topic")
    @classmethod
    def _is_one_topic(cls, topic: str) -> str:
        if not topic or not topic.isprintable() or set(topic) & set("+#"):
            raise ValueError(f'{topic!r} is not one topic; write it without + or #, as in "line-2/grade"')
        return topic


class MqttReader(Reader[MqttInputSettings]):
    library = "paho"
    interval = 0.1  # a look only takes in what has arrived

    def __init__(self, settings: MqttInputSettings) -> None:
        super().__init__(settings)
        self.stale_after = settings.stale_after
        self._client_id = settings.client_id or f"assayd{secrets.token_hex(8)}"
        self._payload: bytes | None = None
        self._messages = 0
        self._received = False
        """Whether a message came on this connection. An older one says nothing about the gap."""

    @property
    def source(self) -> str:
        return f"topic {self.settings.topic} at {self.settings.broker}"

    def check(self) -> str:
        return f"{self.source}, {self.settings.check_security()}"

    @contextmanager
    def connect(self) -> Iterator[Look]:
        from assayio.connections.broker import Connection

        def look() -> Seen:
            connection.catch_up()
            return Seen(self._value(), version=self._messages)

        self._received = False
        with Connection(self.settings, self._client_id, self.settings.timeout).opened() as connection:
            connection.subscribe(self.settings.topic, self._receive)
            deadline = time.monotonic() + _RETAINED_SECONDS
            while not self._received and (left := deadline - time.monotonic()) > 0:
                connection.exchange(left)
            yield look

    def _receive(self, payload: bytes, retained: bool) -> None:
        # The broker's copy of a message that is known already is no sign of its publisher's life.
        if not (retained and payload == self._payload):
            self._payload, self._messages = payload, self._messages + 1
        self._received = True

    def _value(self) -> str:
        if not self._received or self._payload is None:
            raise NoValue(
                f"{self.source} has had no message yet; publish the value retained, "
                "and check that this client may read the topic"
            )
        text, field = self._payload.decode("utf-8-sig", "surrogateescape"), self.settings.field
        if field is None:
            if text.lstrip().startswith("{"):
                raise NoValue(f"{self.source} carries a JSON object; name the value's key as `field`")
            return as_text(text, self.source)
        try:
            value = json.loads(text)
            for key in [field] if field in value else field.split("."):
                value = value[key]
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise NoValue(f"{self.source} carries no JSON object with {field!r}; check `field`") from error
        return as_text(value, f"{field!r} of {self.source}")
