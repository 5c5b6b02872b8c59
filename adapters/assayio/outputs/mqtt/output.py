"""Results and live values to an MQTT broker. The store is the queue, so an outage loses nothing."""

import contextlib
import hashlib
import socket
import time
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from assaycal.errors import AssayError
from assayio.outputs.access import is_loopback, read_file, read_password
from assayio.outputs.base import Feed, LiveChannel
from assayio.outputs.mqtt.messages import Topics, live_message, result_message
from assayio.outputs.wire import escape
from assayio.outputs.worker import PAUSE_SECONDS, TICK_SECONDS, OutputError, PropertiesByChannel, Worker
from assayio.settings import ConfigPath, Duration, HostPort, Settings

if TYPE_CHECKING:
    import ssl

    from assayio.outputs.mqtt.connection import Connection

_CURSOR = "mqtt"
_SAVE_SECONDS = 1.0  # saving the cursor is a commit, which competes with the measurements' own
_HOLD_SECONDS = 2.0


class MqttSettings(Settings):
    broker: HostPort = Field(
        default="127.0.0.1:1883",  # type: ignore[assignment]
        description="The broker's host and port. With TLS the port is usually 8883.",
    )
    topic: str | None = Field(
        default=None,
        description="What every topic starts with; `assayd/<host name>` unless given. One for each daemon.",
    )
    client_id: str | None = Field(
        default=None, min_length=1, description="The client id; derived from `topic` unless given."
    )
    version: Literal["5", "3.1.1"] = Field(
        default="5",
        description="The protocol version. Under 3.1.1 a broker may drop a forbidden message unnoticed.",
    )
    username: str | None = Field(default=None, min_length=1, description="The name to log in under.")
    password_file: ConfigPath | None = Field(
        default=None, description="A file that holds the password. Read at each connection."
    )
    tls: bool = Field(default=False, description="Encrypt, and verify the broker's certificate and name.")
    ca_file: ConfigPath | None = Field(
        default=None, description="The authority that signed the broker's certificate, if not the system's."
    )
    certificate: ConfigPath | None = Field(
        default=None, description="A client certificate in PEM, for a broker that asks for one."
    )
    private_key: ConfigPath | None = Field(
        default=None, description="That certificate's key in PEM, without a passphrase."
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

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("certificate and private_key go together; give both")
        if (self.ca_file or self.certificate) and not self.tls:
            raise ValueError("certificates are used only with tls = true; set it, or remove them")
        return self

    def topics(self) -> Topics:
        return Topics(self.topic or f"assayd/{escape(socket.gethostname(), reserved='/+#')}")

    def identifier(self) -> str:
        """The client id. Every broker must take one of up to 23 letters and digits."""
        return self.client_id or "assayd" + hashlib.sha256(self.topics().prefix.encode()).hexdigest()[:16]

    def tls_context(self) -> "ssl.SSLContext":
        import ssl

        for key in ("ca_file", "certificate", "private_key"):
            if path := getattr(self, key):
                read_file(path, key)  # ssl's own error doesn't say which file it misses
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except ssl.SSLError as error:
            raise OutputError(f"{self.ca_file} holds no certificate in PEM; correct `ca_file`") from error
        if self.certificate:
            try:
                # Without a password, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(self.certificate, self.private_key, password="")
            except ssl.SSLError as error:
                raise OutputError(
                    f"{self.certificate} and {self.private_key} are not a certificate and its key, "
                    "in PEM and without a passphrase"
                ) from error
        return context


class MqttOutput(Worker[MqttSettings]):
    library = "paho"

    def __init__(self, settings: MqttSettings, feed: Feed) -> None:
        super().__init__(settings, feed)
        self._topics = settings.topics()
        self._delivered: int | None = None
        self._saved: int | None = None
        self._save_due = 0.0
        self._window = 1

    @staticmethod
    def check(settings: MqttSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        if settings.tls:
            settings.tls_context()
        if settings.password_file:
            read_password(settings.password_file)
        topics = settings.topics()
        lines = [
            f"MQTT {settings.version} to {settings.broker} as {settings.identifier()}: "
            + ("TLS" if settings.tls else "unencrypted"),
            f"  {topics.status}",
        ]
        for channel in properties_by_channel:
            lines += [f"  {topics.results(channel)}", f"  {topics.live(channel)}"]
        if settings.password_file and not settings.tls and not is_loopback(settings.broker):
            lines.append("  the password travels in the clear; set tls = true")
        return lines

    def start(self) -> None:
        # On first use the cursor is the newest result, so it is fixed now, before any more are recorded.
        with contextlib.suppress(AssayError):  # the thread asks again, and reports it
            self._cursor()
        super().start()

    def _serve(self) -> None:
        from assayio.outputs.mqtt.connection import connect

        try:
            with connect(self._settings, self._closing) as connection:
                self._publish(connection)
        finally:
            self._save_cursor()

    def _publish(self, connection: "Connection") -> None:
        shown: dict[str, LiveChannel] = {}
        revision, repeat_due, held_until, self._window = -1, 0.0, 0.0, 1
        while not self._closing.is_set():
            connection.exchange()
            channels = {channel.name: channel for channel in self._feed.channels()}
            repeat = time.monotonic() >= repeat_due
            if repeat:
                repeat_due = time.monotonic() + self._settings.live_every
            for name, channel in channels.items():
                if repeat or shown.get(name) != channel:
                    connection.send(self._topics.live(name), live_message(channel, time.time()))
            shown = channels

            more = False
            if time.monotonic() >= held_until:
                try:
                    more = self._deliver(connection)
                    self._report_up()
                except AssayError as error:
                    # The live messages go on: a failing store is just what they have to tell.
                    self._problem = str(error)
                    held_until, self._window = time.monotonic() + _HOLD_SECONDS, 1
            if not more:
                self._closing.wait(PAUSE_SECONDS)
                revision = self._feed.wait(revision, TICK_SECONDS)

    def _deliver(self, connection: "Connection") -> bool:
        """Send the next results, and say whether more may wait.

        The window starts at one and doubles, so that a result that the broker keeps refusing is not
        overtaken again at each attempt.
        """
        results = self._feed.results_after(self._cursor(), self._window)
        if results:
            stale_after = {channel.name: channel.stale_after for channel in self._feed.channels()}
            now = time.time()
            messages = [
                (self._topics.results(r.channel), result_message(r, stale_after.get(r.channel), now))
                for r in results
            ]
            for index in connection.deliver(messages):
                self._delivered = results[index].id
        if time.monotonic() >= self._save_due:
            self._save_cursor()
        more = len(results) == self._window
        if more:
            self._window = min(2 * self._window, connection.window)
        return more

    def _cursor(self) -> int:
        if self._delivered is None:
            self._delivered = self._saved = self._feed.cursor(_CURSOR)
        return self._delivered

    def _save_cursor(self) -> None:
        if self._delivered is not None and self._delivered != self._saved:
            self._feed.save_cursor(_CURSOR, self._delivered)
            self._saved, self._save_due = self._delivered, time.monotonic() + _SAVE_SECONDS
