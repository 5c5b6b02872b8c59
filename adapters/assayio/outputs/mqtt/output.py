"""Results and live values to an MQTT broker. The store is the queue, so an outage loses nothing."""

import contextlib
import time
from typing import TYPE_CHECKING

from assaycal.errors import AssayError
from assayio.connections.access import is_loopback, read_password
from assayio.outputs.base import LiveChannel, PublishedResults
from assayio.outputs.mqtt.messages import live_message, result_message
from assayio.outputs.mqtt.settings import MqttSettings
from assayio.outputs.worker import PAUSE_SECONDS, TICK_SECONDS, OutputWorker, PropertiesByChannel

if TYPE_CHECKING:
    from assayio.outputs.mqtt.connection import Connection

_CURSOR = "mqtt"
_SAVE_SECONDS = 1.0  # saving the cursor is a commit, which competes with the measurements' own
_HOLD_SECONDS = 2.0


class MqttOutput(OutputWorker[MqttSettings]):
    library = "paho"

    def __init__(self, settings: MqttSettings, published: PublishedResults) -> None:
        super().__init__(settings, published)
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
            channels = {channel.name: channel for channel in self._published.channels()}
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
                revision = self._published.wait(revision, TICK_SECONDS)

    def _deliver(self, connection: "Connection") -> bool:
        """Send the next results, and say whether more may wait.

        The window starts at one and doubles, so that a result that the broker keeps refusing is not
        overtaken again at each attempt.
        """
        results = self._published.results_after(self._cursor(), self._window)
        if results:
            stale_after = {channel.name: channel.stale_after for channel in self._published.channels()}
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
            self._delivered = self._saved = self._published.cursor(_CURSOR)
        return self._delivered

    def _save_cursor(self) -> None:
        if self._delivered is not None and self._delivered != self._saved:
            self._published.save_cursor(_CURSOR, self._delivered)
            self._saved, self._save_due = self._delivered, time.monotonic() + _SAVE_SECONDS
