"""The table `[outputs.mqtt]`."""

import hashlib
import socket

from pydantic import Field, field_validator

from assayio.connections.broker_settings import BrokerSettings
from assayio.outputs.mqtt.messages import Topics
from assayio.outputs.wire import escape
from assayio.settings import Duration


class MqttSettings(BrokerSettings):
    topic: str | None = Field(
        default=None,
        description="What every topic starts with; `assayd/<host name>` unless given. One for each daemon.",
    )
    client_id: str | None = Field(
        default=None, min_length=1, description="The client id; derived from `topic` unless given."
    )
    live_every: Duration = Field(
        default="10s",  # type: ignore[assignment]
        gt=0,
        description="How often each channel's live message is repeated while nothing changes.",
    )

    @field_validator("topic")
    @classmethod
    def _topic_is_plain(cls, topic: str | None) -> str | None:
        if topic is not None and (
            not all(topic.split("/")) or not topic.isprintable() or set(topic) & set("+#")
        ):
            raise ValueError(f'{topic!r} has an empty level, + or #; write it as in "plant/line-2/assayd"')
        return topic

    def topics(self) -> Topics:
        return Topics(self.topic or f"assayd/{escape(socket.gethostname(), reserved='/+#')}")

    def identifier(self) -> str:
        """The client id. Every broker must take one of up to 23 letters and digits."""
        return self.client_id or "assayd" + hashlib.sha256(self.topics().prefix.encode()).hexdigest()[:16]
