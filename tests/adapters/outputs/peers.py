"""The control system's side of each output: mbpoll, asyncua's client, and mosquitto with a subscriber."""

import asyncio
import getpass
import json
import re
import subprocess
import threading
from contextlib import contextmanager

from asyncua import Client
from paho.mqtt import client as paho

from tests.servers import run_tool, server, tool
from tests.support import wait_for


def mbpoll(port, *options, write=()):
    command = [tool("mbpoll"), "-p", port, "-0", "-1", "-o", 10, *options, "127.0.0.1", *write]
    return subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False)


def read_registers(port, address, count=1, kind="", *, high_first=True, unit=1):
    """Input registers as mbpoll decodes them: 16 bits each, or of the kind ``:float`` or ``:int``."""
    order = ["-B"] if high_first else []
    result = mbpoll(port, "-a", unit, "-t", f"3{kind}", "-r", address, "-c", count, *order)
    assert result.returncode == 0, result.stderr
    return [float(text) for text in re.findall(r"^\[\d+\]:\s+(\S+)", result.stdout, re.MULTILINE)]


def with_opcua(port, action, prepare=None):
    """Connect, and return what the coroutine function ``action`` makes of the client."""

    async def session():
        client = Client(f"opc.tcp://127.0.0.1:{port}", timeout=30)
        if prepare:
            await prepare(client)
        async with client:
            return await action(client)

    return asyncio.run(session())


def read_node(port, name, prepare=None):
    return with_opcua(
        port, lambda client: client.get_node(f"ns=2;s={name}").read_data_value(False), prepare=prepare
    )


def make_certificate(folder, name, alt_names):
    """A self-signed certificate and its key, by the command that docs/outputs.md gives."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}-key.pem"
    run_tool(
        "openssl",
        *("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", 3650, "-subj", f"/CN={name}"),
        *("-addext", f"subjectAltName={alt_names}"),
        *("-addext", "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"),
        *("-addext", "extendedKeyUsage=serverAuth,clientAuth"),
        *("-keyout", key, "-out", certificate),
    )
    return certificate, key


def mosquitto(folder, port, *lines):
    config = folder / f"mosquitto-{port}.conf"
    # Started by root it would become another user, who can't read the test's files.
    head = [f"user {getpass.getuser()}", f"listener {port} 127.0.0.1"]
    config.write_text("\n".join([*head, *(lines or ["allow_anonymous true"])]) + "\n")
    return server([tool("mosquitto"), "-c", config], port, folder / "mosquitto.log")


class Inbox:
    def __init__(self):
        self.messages = []

    def on(self, topic):
        return [json.loads(message.payload) for message in self.messages if message.topic == topic]

    def wait(self, topic, count=1):
        wait_for(lambda: len(self.on(topic)) >= count, f"{count} messages on {topic}")
        return self.on(topic)


@contextmanager
def subscribed(port):
    """Everything that the broker passes on from now, and what it retains."""
    inbox, ready = Inbox(), threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
    client.on_connect = lambda *_: client.subscribe("#", qos=1)
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = lambda _client, _data, message: inbox.messages.append(message)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        wait_for(ready.is_set, "the subscription")
        yield inbox
    finally:
        client.disconnect()
        client.loop_stop()
