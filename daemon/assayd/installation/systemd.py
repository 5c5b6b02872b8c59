"""The systemd unit: that of ``deploy/``, fitted to one config."""

import grp
import os
import pwd
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from assaycal.support.durable import write_durably
from assayd.errors import InstallationError
from assayd.installation.plan import Plan
from assayd.support.deploy_files import deploy_folder

assert sys.platform != "win32"

UNIT_FOLDER = Path("/etc/systemd/system")
_TEMPORARY = ("/tmp", "/var/tmp")
_FIRST_FREE_PORT = 1024


def install(plan: Plan, folder: Path, user: str | None) -> list[str]:
    """Write the unit, enable it and start it. Returns what the user should know."""
    path = _unit_path(folder, plan.name, plan.config)
    if not path.exists():
        plan.require_no_daemon()
    account = _account(plan, user)
    text = unit(plan, account.pw_name)
    if not plan.state_dir.exists():
        plan.state_dir.mkdir(mode=0o750, parents=True)
        os.chown(plan.state_dir, account.pw_uid, account.pw_gid)
    write_durably(path, text.encode())
    _systemctl("daemon-reload")
    _systemctl("enable", path.name)
    # With Type=notify this returns once the daemon is ready.
    _systemctl("restart", path.name, advice=f"it is installed, and `journalctl -u {plan.name}` has its log")
    said = [f"{path} runs as {account.pw_name}. Its log is in `journalctl -u {plan.name}`."]
    if account.pw_uid == 0:
        said.append("It needs no privileges: prefer an account of its own, with --user.")
    return said


def remove(name: str, config: Path, folder: Path) -> bool:
    """Whether there was such a service."""
    path = _unit_path(folder, name, config)
    if not path.exists():
        return False
    _systemctl("disable", "--now", path.name)
    path.unlink()
    _systemctl("daemon-reload")
    return True


def unit(plan: Plan, user: str) -> str:
    writable = [str(plan.state_dir)]
    # A value replaces the key's line, and None removes it.
    changes: dict[str, str | None] = {
        "ExecStart": f"{_word(sys.executable)} -P -m assayd run {_word(plan.config).replace('$', '$$')}",
        "User": user,
        "StateDirectory": None,
        "StateDirectoryMode": None,
        "RemoveIPC": None,  # the account may be a person's
    }
    if any(path.is_relative_to(top) for path in (*plan.paths, Path(sys.executable)) for top in _TEMPORARY):
        changes["PrivateTmp"] = None
        writable += _TEMPORARY
    changes["ReadWritePaths"] = " ".join(map(_word, writable))
    if any(0 < port < _FIRST_FREE_PORT for port in plan.ports):
        changes |= dict.fromkeys(("CapabilityBoundingSet", "AmbientCapabilities"), "CAP_NET_BIND_SERVICE")
    serial_groups = [name for name in ("dialout", "uucp") if _is_group(name)]
    changes["SupplementaryGroups"] = serial_groups[0] if serial_groups else None

    lines = [_heading(plan.config), f"# Make changes with `systemctl edit {plan.name}`."]
    for line in (deploy_folder() / "systemd/assayd.service").read_text("utf-8").splitlines():
        if (key := line.partition("=")[0]) not in changes:
            lines.append(line)
        elif changes[key] is not None:
            lines.append(f"{key}={changes[key]}")
    return "\n".join([*lines, ""])


def _heading(config: Path) -> str:
    return f"# Written by `assayd service install` for {_word(config)}"


def _word(path: Path | str) -> str:
    """Quoted after systemd.syntax(7)."""
    if not str(path).isprintable():
        raise InstallationError(f"{str(path)!r}: a unit can't name a path with such characters; rename it")
    return '"' + re.sub(r'["\\]', r"\\\g<0>", str(path)).replace("%", "%%") + '"'


def _unit_path(folder: Path, name: str, config: Path) -> Path:
    """Refuses unless this user may change the unit, and it is missing or was written for this config."""
    if shutil.which("systemctl") is None or not folder.is_dir():
        raise InstallationError(
            f"there is no systemctl or no {folder}; have another manager start `assayd run {config}`"
        )
    if not os.access(folder, os.W_OK):
        raise InstallationError(f"{folder}: this user can't write there; run the command with sudo")
    path = folder / f"{name}.service"
    if path.exists() and path.read_text("utf-8", "replace").partition("\n")[0] != _heading(config):
        raise InstallationError(
            f"{path}: this unit was not installed for {config}, and is left as it is; "
            "give this config's service another --name, or remove that one first"
        )
    return path


def _account(plan: Plan, user: str | None) -> pwd.struct_passwd:
    """By default whoever has run the daemon so far, or else wrote its config."""
    owner = (plan.state_dir if plan.state_dir.exists() else plan.config).stat().st_uid
    try:
        account = pwd.getpwnam(user) if user else pwd.getpwuid(owner)
    except KeyError:
        raise InstallationError(
            f"there is no account {user or owner}; name one with --user, "
            f"or make one with `useradd --system --user-group {shlex.quote(user or 'assayd')}`"
        ) from None
    if plan.state_dir.exists() and owner != account.pw_uid:
        mend = shlex.join(["chown", "-R", f"{account.pw_name}:", str(plan.state_dir)])
        raise InstallationError(f"{plan.state_dir}: it belongs to another account; run `{mend}` first")
    return account


def _is_group(name: str) -> bool:
    try:
        grp.getgrnam(name)
    except KeyError:
        return False
    return True


def _systemctl(*words: str, advice: str = "check that systemd runs this machine") -> None:
    command = ["systemctl", *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise InstallationError(f"`{' '.join(command)}` failed ({' '.join(done.stderr.split())}); {advice}")
