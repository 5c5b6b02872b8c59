"""Results and live values to an MQTT broker. The store is the queue, so an outage loses nothing."""

import contextlib
import time
from typing import TYPE_CHECKING

from assaycal.errors import AssayError
from assayio.outputs.base import LiveChannel, PublishedResults
from assayio.outputs.mqtt.messages import OFFLINE, ONLINE, live_message, result_message, succeeding, withdrawn
from assayio.outputs.mqtt.settings import MqttSettings
from assayio.outputs.worker import PAUSE_SECONDS, TICK_SECONDS, OutputWorker, PropertiesByChannel

if TYPE_CHECKING:
    from assayio.connections.broker import Connection

_CURSOR = "mqtt"
_SAVE_SECONDS = 1.0  # saving the cursor is a commit, which competes with the measurements' own
_HOLD_SECONDS = 2.0
_ANSWER_SECONDS = 15.0
_LIVE_SECONDS = 2


class MqttOutput(OutputWorker[MqttSettings]):
    library = "paho"

    def __init__(self, settings: MqttSettings, published: PublishedResults) -> None:
        super().__init__(settings, published)
        self._topics = settings.topics()
        self._delivered: int | None = None
        self._saved: int | None = None
        self._save_due = 0.0
        self._window = 1
        self._shown: dict[str, LiveChannel] = {}

    @staticmethod
    def check(settings: MqttSettings, properties_by_channel: PropertiesByChannel) -> list[str]:
        topics = settings.topics()
        lines = [
            f"MQTT {settings.version} to {settings.broker} as {settings.identifier()}: "
            + settings.check_security(),
            f"  {topics.status}",
        ]
        for channel in properties_by_channel:
            lines += [f"  {topics.results(channel)}", f"  {topics.live(channel)}"]
        return lines

    def start(self) -> None:
        # On first use the cursor is the newest result, so it is fixed now, before any more are recorded.
        with contextlib.suppress(AssayError):  # the thread asks again, and reports it
            self._cursor()
        super().start()

    def _serve(self) -> None:
        from assayio.connections.broker import Connection

        settings, status = self._settings, self._topics.status
        link = Connection(settings, settings.identifier(), _ANSWER_SECONDS, self._closing, (status, OFFLINE))
        try:
            with link.opened() as connection:
                list(connection.deliver([(status, ONLINE)], retain=True))
                self._publish(connection)
                for channel in self._shown.values():
                    connection.send(self._live_message(withdrawn(channel, "assayd has stopped publishing")))
        finally:
            self._save_cursor()

    def _publish(self, connection: "Connection") -> None:
        revision, held_until, self._window = -1, 0.0, 1
        repeat_due = time.monotonic() + self._settings.live_every
        tried: set[str] = set()
        self._shown = {name: withdrawn(channel, "") for name, channel in self._shown.items()}
        refusals: dict[str, str] = {}
        held_by = None
        while not self._closing.is_set():
            connection.exchange()
            repeat = time.monotonic() >= repeat_due
            if repeat:
                repeat_due = time.monotonic() + self._settings.live_every
            self._show_live(connection, repeat, refusals)
            if self._shown.keys() - tried:  # only a repeat finds out that a new topic is denied
                repeat_due = min(repeat_due, time.monotonic() + _LIVE_SECONDS)
            tried = set(self._shown)
            more = False
            if time.monotonic() >= held_until:
                try:
                    more, held_by = self._deliver(connection), None
                except AssayError as error:
                    # The live messages go on: a failing store is just what they have to tell.
                    held_by, held_until, self._window = str(error), time.monotonic() + _HOLD_SECONDS, 1
            if problem := held_by or next(iter(refusals.values()), None):
                self._report_down(problem)
            else:
                self._report_up()
            if not more:
                self._closing.wait(PAUSE_SECONDS)
                revision = self._published.wait(revision, TICK_SECONDS)

    def _show_live(self, connection: "Connection", repeat: bool, refusals: dict[str, str]) -> None:
        """Send what has changed, or on a ``repeat`` all. ``refusals`` is kept up to date, by channel."""
        from assayio.connections.broker import Refusal

        channels = {channel.name: channel for channel in self._published.channels()}
        for name in self._shown.keys() - channels.keys():
            connection.send(self._live_message(withdrawn(self._shown[name], "the channel was removed")))
            refusals.pop(name, None)
        for name, channel in channels.items():
            if not repeat and self._shown.get(name) == channel:
                continue
            message = self._live_message(succeeding(channel, self._shown.get(name)))
            if repeat and self._settings.version == "5":
                # Only at QoS 1 does a broker say that it denies a topic. The expiry keeps the message
                # from waiting for an absent subscriber, as one at QoS 0 doesn't either.
                try:
                    list(connection.deliver([message], expires_after=_LIVE_SECONDS))
                    refusals.pop(name, None)
                except Refusal as refusal:
                    refusals[name] = str(refusal)
            else:
                connection.send(message)
        self._shown = channels

    def _live_message(self, channel: LiveChannel) -> tuple[str, bytes]:
        return self._topics.live(channel.name), live_message(channel, time.time())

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
