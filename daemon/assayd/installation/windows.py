"""The Windows service."""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from assayd.errors import InstallationError
from assayd.installation import control_manager, host
from assayd.installation.plan import Plan

assert sys.platform == "win32"

# It has few rights on the PC, and reaches shares as the computer's account.
_ACCOUNT, _ACCOUNT_SID = r"NT AUTHORITY\NetworkService", "S-1-5-20"
_DRIVE_REMOTE = 4
_RUN = "-P", "-m", "assayd", "run"
_TIMEOUTS = host.Timeouts()


def install(plan: Plan) -> list[str]:
    """Register the service and start it. Returns what the user should know."""
    python, base_python = Path(sys.executable), Path(sys.base_prefix) / "python.exe"
    needed = (python, base_python, Path(host.__file__), *plan.paths)
    for path in needed:
        if (
            not path.drive.startswith("\\")
            and ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE
        ):
            raise InstallationError(
                rf"{path}: a service sees no mapped drive; name the share itself, as in '\\nir-pc\exports'"
            )
    logs = plan.state_dir / "logs"
    words = base_python, "-I", host.__file__, plan.name, logs, python, *_RUN, plan.config
    with _service(plan.name, plan.config) as service:
        if service.command() is not None:
            _stop(service, plan.name)
        plan.require_no_daemon()
        logs.mkdir(parents=True, exist_ok=True)
        _let_the_service_write(plan.state_dir)
        service.configure(
            subprocess.list2cmdline(words), _ACCOUNT, f"Turns spectra into values: {plan.config}"
        )
        log = _log_from_now_on(host.Log(logs))
        # Only their owner may read below C:\Users, unless that was changed.
        profiles = Path(os.environ.get("PUBLIC", r"C:\Users\Public"))
        private = [p for p in needed if p.is_relative_to(profiles.parent) and not p.is_relative_to(profiles)]
        doubts = [f"{_ACCOUNT} may be unable to read {path}, in a user's own folder." for path in private]
        try:
            service.start()
        except OSError as error:
            cause = str(error.strerror)
        else:
            _wait(lambda: host.READY in log() or host.ENDED in log(), _TIMEOUTS.start)
            if host.READY in log():
                return [f"The service {plan.name} runs. Its log is in {logs}.", *doubts]
            cause = log().strip()
    advice = "Mend that, and install it again. Python must be installed for all users."
    raise InstallationError(
        "\n".join([f"the service {plan.name} is installed, but did not start:", cause, *doubts, advice])
    )


def remove(name: str, config: Path) -> bool:
    """Whether there was such a service."""
    with _service(name, config) as service:
        if service.command() is None:
            return False
        _stop(service, name)
        service.delete()
    return True


@contextmanager
def _service(name: str, config: Path) -> Iterator[control_manager.Service]:
    """Refuses unless this user may change the service, and it is missing or was installed for this config."""
    ending = subprocess.list2cmdline([*_RUN, config])
    try:
        with control_manager.opened(name) as service:
            if (command := service.command()) is not None and not command.lower().endswith(ending.lower()):
                raise InstallationError(
                    f"the service {name} was not installed for {config}, and is left as it is; "
                    "give this config's service another --name, or remove that one first"
                )
            yield service
    except OSError as error:
        if error.filename:
            raise
        remedy = "close the Services window, and try again"
        if isinstance(error, PermissionError):
            remedy = "use a command prompt that is run as administrator"
        raise InstallationError(
            f"the service {name} can't be changed ({error.strerror}); {remedy}"
        ) from error


def _stop(service: control_manager.Service, name: str) -> None:
    if not _wait(service.try_to_stop, 2 * _TIMEOUTS.stop):
        raise InstallationError(
            f"the service {name} does not stop; end it in the Task Manager, and try again"
        )


def _let_the_service_write(folder: Path) -> None:
    icacls = Path(os.environ["SYSTEMROOT"]) / "System32/icacls.exe"
    command = [str(icacls), str(folder), "/grant", f"*{_ACCOUNT_SID}:(OI)(CI)M"]
    done = subprocess.run(command, capture_output=True, encoding="oem", errors="replace", check=False)
    if done.returncode:
        raise InstallationError(
            f"{folder}: no access for the service ({done.stderr.strip()}); put state_dir on a local NTFS disk"
        )


def _log_from_now_on(log: host.Log) -> Callable[[], str]:
    sizes = {path: path.stat().st_size for path in log.files()}
    return lambda: "".join(
        path.read_bytes()[sizes.get(path, 0) :].decode(errors="replace") for path in log.files()[-2:]
    )


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.2)
    return met
