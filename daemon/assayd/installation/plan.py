"""What a service manager must know of a config."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from assayd.config.loading import load_config
from assayd.errors import InstallationError
from assayd.store import lock
from assayio.settings import Address


@dataclass(frozen=True)
class Plan:
    name: str
    config: Path
    state_dir: Path
    paths: tuple[Path, ...]
    """Every file and folder that the config names, and itself. All paths are absolute."""
    ports: tuple[int, ...]
    """Those that the daemon listens on."""

    def require_no_daemon(self) -> None:
        if lock.is_held(self.state_dir):
            raise InstallationError(
                f"{self.state_dir}: another assayd runs on this state folder; stop it first"
            )


def absolute(path: Path) -> Path:
    """Links are kept, so that a config which is one can be pointed elsewhere."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def plan_for(config: Path, name: str) -> Plan:
    """Raises ConfigError for a config that the daemon would refuse."""
    settings = load_config(config).settings
    values = list(_values("", settings))
    return Plan(
        name,
        absolute(config),
        absolute(settings.state_dir),
        (absolute(config), *(absolute(value) for _, value in values if isinstance(value, Path))),
        tuple(value.port for key, value in values if key == "listen" and isinstance(value, Address)),
    )


def _values(key: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, BaseModel | Mapping):
        for inner_key, inner in dict(value).items():
            yield from _values(inner_key, inner)
    elif isinstance(value, list | tuple) and not isinstance(value, Address):
        for inner in value:
            yield from _values(key, inner)
    else:
        yield key, value
