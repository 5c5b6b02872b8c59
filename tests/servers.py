"""Outside programs that tests start on loopback ports of their own."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.support import wait_for


def tool(*names):
    """The path of the first of these programs that is installed; skips the test if none is."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    for name in names:
        if path := shutil.which(name, path=search):
            return path
    pytest.skip(f"{names[0]} is not installed")


def run_tool(name, *arguments, cwd=None):
    """Run a program that must succeed, and return all that it printed."""
    result = subprocess.run(
        [tool(name), *map(str, arguments)], capture_output=True, encoding="utf-8", cwd=cwd, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def server(command, port, log):
    """Run a server for the length of the block, which starts once its port is open."""
    with log.open("a") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
    try:
        wait_for(lambda: process.poll() is not None or accepts(port), f"{command[0]} to listen")
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.kill()
        process.wait()
