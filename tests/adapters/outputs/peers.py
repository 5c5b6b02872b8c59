"""The control system's side of each output: mbpoll, node-opcua, asyncua's client, and mosquitto."""

import asyncio
import getpass
import json
import os
import re
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from asyncua import Client
from paho.mqtt import client as paho

from tests.servers import run_tool, server, tool
from tests.support import wait_for

NODE_OPCUA = Path(__file__).with_name("node_opcua")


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


class Notifications:
    def __init__(self, log):
        self._log = log

    def of(self, label):
        """The status and value of each so far."""
        lines = [line for line in self._log.read_text().split("\n")[:-1] if line.startswith('{"label"')]
        return [(each["status"], each["value"]) for each in map(json.loads, lines) if each["label"] == label]

    def wait(self, label, *last):
        try:
            wait_for(lambda: self.of(label)[-1:] == [last], f"{label} to be {last}")
        except AssertionError as error:
            raise AssertionError(self._log.read_text()) from error


@contextmanager
def node_opcua(folder, port, **items):
    """A subscriber to these items, each as subscriber.js takes it."""
    if not (NODE_OPCUA / "node_modules").is_dir():
        pytest.skip(f"run `npm ci` in {NODE_OPCUA}")
    log = folder / f"node-opcua-{port}.log"
    command = [tool("node"), NODE_OPCUA / "subscriber.js", f"opc.tcp://127.0.0.1:{port}", json.dumps(items)]
    home = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "APPDATA"), str(folder))  # it makes a certificate there
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | home)
    try:
        yield Notifications(log)
    finally:
        process.kill()
        process.wait()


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


class Cable:
    """A link to a server that can be cut, or can swallow what is sent, while other clients' links stay."""

    def __init__(self, server_port):
        self.plugged = True
        self.swallowing = False
        self.swallowed = b""
        self._server_port = server_port
        self._ends = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if not self.plugged:
                    near.close()
                    continue
                try:
                    far = socket.create_connection(("127.0.0.1", self._server_port))
                except ConnectionRefusedError:
                    near.close()
                    continue
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                if self.swallowing:
                    self.swallowed += data
                else:
                    target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_WR)

    def cut(self):
        self.plugged = False
        while self._ends:
            with self._ends.pop() as end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._ends.append(self._listener)
        self.cut()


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
