"""The service manager's notification protocol, sd_notify(3). Without a manager it does nothing."""

import os
import socket
from contextlib import suppress

from assayd.support import parent


def notify(message: str) -> None:
    if parent.is_host():
        with suppress(OSError):
            os.write(1, f"{message}\n".encode())
    address = os.environ.get("NOTIFY_SOCKET")
    if not address or not hasattr(socket, "AF_UNIX"):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
        connection.setblocking(False)
        connection.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
