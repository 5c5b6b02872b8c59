"""The few calls of the Windows service control manager that an installation needs.

sc.exe would answer in the machine's language, and pywin32 is large for this.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

_api = ctypes.WinDLL("advapi32", use_last_error=True)
for _opener in (_api.OpenSCManagerW, _api.OpenServiceW, _api.CreateServiceW):
    _opener.restype = wintypes.HANDLE

_MANAGER_ACCESS, _SERVICE_ACCESS = 0xF003F, 0xF01FF
_OWN_PROCESS, _AUTO_START, _ERROR_NORMAL, _NO_CHANGE = 0x10, 2, 1, wintypes.DWORD(0xFFFFFFFF)
_DESCRIPTION, _FAILURE_ACTIONS, _RESTART = 1, 2, 1
_CONTROL_STOP, _STOPPED, _RUNNING = 1, 1, 4
_NO_SUCH_SERVICE = 1060


class _Configuration(ctypes.Structure):
    """The start of QUERY_SERVICE_CONFIGW."""

    _fields_ = (("kinds", wintypes.DWORD * 3), ("command", wintypes.LPWSTR))


class _FailureActions(ctypes.Structure):
    _fields_ = (
        ("reset_seconds", wintypes.DWORD),
        ("reboot_message", wintypes.LPWSTR),
        ("command", wintypes.LPWSTR),
        ("count", wintypes.DWORD),
        ("actions", wintypes.LPDWORD),
    )


def _checked(result: Any) -> Any:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


class Service:
    """One name, which need not be installed. Every method may raise OSError."""

    def __init__(self, manager: wintypes.HANDLE, name: str) -> None:
        self._manager, self._name = manager, name
        self._handle = wintypes.HANDLE(_api.OpenServiceW(manager, name, _SERVICE_ACCESS))
        if ctypes.get_last_error() != _NO_SUCH_SERVICE:
            _checked(self._handle)

    def command(self) -> str | None:
        """None if it is not installed."""
        if not self._handle:
            return None
        room, needed = ctypes.create_string_buffer(8192), wintypes.DWORD()  # the documented maximum
        _checked(_api.QueryServiceConfigW(self._handle, room, len(room), ctypes.byref(needed)))
        return str(_Configuration.from_buffer(room).command)

    def configure(self, command: str, account: str, description: str) -> None:
        """An installed service keeps its account, which an administrator may have changed."""
        if self._handle:
            kinds = _NO_CHANGE, _AUTO_START, _NO_CHANGE
            _checked(_api.ChangeServiceConfigW(self._handle, *kinds, command, *[None] * 6))
        else:
            what = self._name, self._name, _SERVICE_ACCESS, _OWN_PROCESS, _AUTO_START, _ERROR_NORMAL, command
            created = _api.CreateServiceW(self._manager, *what, None, None, None, account, None)
            self._handle = wintypes.HANDLE(_checked(created))
        restart = _FailureActions(86_400, None, None, 1, (wintypes.DWORD * 2)(_RESTART, 5000))
        for level, value in ((_DESCRIPTION, wintypes.LPWSTR(description)), (_FAILURE_ACTIONS, restart)):
            _checked(_api.ChangeServiceConfig2W(self._handle, level, ctypes.byref(value)))

    def start(self) -> None:
        _checked(_api.StartServiceW(self._handle, 0, None))

    def try_to_stop(self) -> bool:
        """Whether it has stopped. One that is starting can't be asked yet, so call this until it has."""
        status = (wintypes.DWORD * 7)()
        _checked(_api.QueryServiceStatus(self._handle, status))
        if status[1] == _RUNNING:
            _api.ControlService(self._handle, _CONTROL_STOP, status)
        return bool(status[1] == _STOPPED)

    def delete(self) -> None:
        _checked(_api.DeleteService(self._handle))

    def close(self) -> None:
        if self._handle:
            _api.CloseServiceHandle(self._handle)


@contextmanager
def opened(name: str) -> Iterator[Service]:
    """Raises PermissionError for anyone but an administrator."""
    manager = wintypes.HANDLE(_checked(_api.OpenSCManagerW(None, None, _MANAGER_ACCESS)))
    try:
        service = Service(manager, name)
        try:
            yield service
        finally:
            service.close()
    finally:
        _api.CloseServiceHandle(manager)
