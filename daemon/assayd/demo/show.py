"""Running the daemon and the story side by side."""

import time
from concurrent.futures import ThreadPoolExecutor

import click

from assayd.demo.commentary import Commentary
from assayd.demo.plant import Plant
from assayd.demo.story import STEPS, Story
from assayd.errors import ConfigError
from assayd.service.supervisor import Supervisor
from assayd.support.signals import Requests

_SECONDS_A_STEP = (0.1, 0.8)


def show(plant: Plant, requests: Requests, duration: float | None) -> None:
    """For ``duration`` seconds, with the story hurried to fit if need be; with None, until it is told."""
    supervisor = Supervisor(plant.config, requests)
    with plant.serial_line, ThreadPoolExecutor(1) as background:
        daemon = background.submit(supervisor.run)
        daemon.add_done_callback(lambda _: setattr(requests, "stop", True))
        try:
            while not (supervisor.ready or requests.stop):
                time.sleep(0.02)
            if supervisor.endpoint.problem:
                raise ConfigError(supervisor.endpoint.problem)
            if not requests.stop:
                click.echo(f"Status page: http://{supervisor.endpoint.address}/")
                click.echo(f"Also try:    assayd status {plant.config}")
                _play(plant, supervisor, requests, duration)
        finally:
            requests.stop = True
    daemon.result()


def _play(plant: Plant, supervisor: Supervisor, requests: Requests, duration: float | None) -> None:
    service, (quickest, slowest) = supervisor.service, _SECONDS_A_STEP
    commentary = Commentary(service, plant.truth)
    story = Story(plant, service.channels["dryer"].view, commentary.tell)
    pause = slowest if duration is None else min(max(duration / (1.5 * STEPS), quickest), slowest)
    began, ending_said = time.monotonic(), False
    for _ in story.play():
        time.sleep(pause)
        if requests.stop:
            return
        commentary.catch_up()
        if story.told if duration is None else time.monotonic() - began >= duration:
            return
        if story.told and not ending_said:
            ending_said = True
            commentary.tell("That was the story. The plant runs on; Ctrl+C stops it.")
