"""Ports and credentials, as inputs and outputs share them."""

import ipaddress
import socket
from pathlib import Path

from assayio.connections.worker import ConnectionFault
from assayio.settings import Address


def is_loopback(address: Address) -> bool:
    try:
        return ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return address.host.lower() == "localhost"


def require_free(address: Address) -> None:
    """Fail with the system's reason, which the server libraries hide or bury in a traceback."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        socket.create_server(address, family=family).close()
    except OSError as error:
        reason = str(error.strerror or error).partition(" (while")[0]
        raise ConnectionFault(
            f"can't listen on {address}: {reason}; stop what holds the port, or change `listen` "
            "to a free port (above 1023 unless privileged) on an address of this machine"
        ) from error


def read_file(path: Path, key: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ConnectionFault(
            f"can't read {path}: {error.strerror}; correct `{key}`, or let the daemon's user read the file"
        ) from error


def read_password(path: Path) -> str:
    """The file's one line. Spaces belong to the password; the line ending that editors add does not."""
    data = read_file(path, "password_file")
    try:
        # Windows PowerShell redirects as UTF-16.
        text = data.decode("utf-16" if data.startswith(b"\xff\xfe") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ConnectionFault(f"{path} is not text; save the password as UTF-8") from error
    password = text.rstrip("\r\n")
    if not password or "\n" in password:
        raise ConnectionFault(f"{path} must hold the password and nothing else, on one line")
    return password
