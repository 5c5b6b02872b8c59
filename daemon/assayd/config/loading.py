"""Reading a config and everything that it names into one validated whole, which can then be swapped in."""

import hashlib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import ValidationError

from assaycal.calibration import archive
from assaycal.calibration.calibration import Calibration
from assaycal.errors import AssayError
from assayd.config import consistency, mistakes
from assayd.config.schema import DEFAULT_STATE_DIR, DaemonSettings
from assayd.errors import ConfigError
from assayio.encoding import decode_text
from assayio.inputs import check_input
from assayio.outputs import OutputsSettings, check_outputs

Reader = Callable[[Path], bytes]


class Part(NamedTuple):
    """What can fail while the rest runs: a channel, an input, an output, or the page."""

    table: Literal["channels", "inputs", "outputs", "http"]
    name: str = ""


@dataclass(frozen=True)
class Config:
    path: Path
    digest: str
    """SHA-256 of the very bytes that were parsed."""
    text: str
    settings: DaemonSettings
    calibrations: Mapping[str, Mapping[str, Calibration]] = field(default_factory=dict)
    """What the files hold, by channel and product. After a recalibration the channel runs others."""
    token: str | None = None
    connection_notes: tuple[str, ...] = ()
    """Where each input comes from, and where the outputs put each value."""
    faults: Mapping[Part, str] = field(default_factory=dict)
    """Why a part can't run. A channel that is here is not among `calibrations`."""

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    def refusal(self, key: mistakes.Key, message: object) -> ConfigError:
        return ConfigError(mistakes.at_key(str(self.path), self.text, key, str(message)))


def load_config(path: Path, reader: Reader = Path.read_bytes) -> Config:
    """Raises ConfigError unless every part can run."""
    config = load_what_works(path, reader)
    if config.faults:
        raise ConfigError("\n".join(config.faults.values()))
    return config


def load_what_works(path: Path, reader: Reader = Path.read_bytes) -> Config:
    """Raises ConfigError only for a mistake within the config itself; see `Config.faults`.

    Every file is read through ``reader``, which so learns what to watch, also when loading then fails.
    """
    data = _read(path, reader)
    text = _as_text(path, data)
    config = Config(path, hashlib.sha256(data).hexdigest(), text, _parse(path, text))
    for name, channel in config.settings.channels.items():
        if channel.source.takes_all_in(config.settings.state_dir):
            raise config.refusal(
                ("channels", name, "source", "path"),
                f"this folder holds state_dir ({config.settings.state_dir}), whose files are no spectra; "
                "move one of them, or set a pattern",
            )
    return load_missing_parts(config, reader)


def load_missing_parts(config: Config, reader: Reader = Path.read_bytes) -> Config:
    """Try each part that has not been loaded. Those that have stay as they are."""
    settings, calibrations, token = config.settings, dict(config.calibrations), config.token
    faults: dict[Part, str] = {}
    notes: list[str] = []

    @contextmanager
    def trying(part: Part, key: mistakes.Key | None = None) -> Iterator[None]:
        try:
            yield
        except AssayError as error:
            faults[part] = str(error if key is None else config.refusal(key, error))

    read_calibration = cache(lambda file: archive.from_bytes(_read(file, reader), str(file)))
    for name in (each for each in settings.channels if each not in calibrations):
        with trying(Part("channels", name)):
            calibrations[name] = _calibrations_of(config, name, read_calibration)
    if token is None and settings.http.token_file:
        with trying(Part("http"), ("http", "token_file")):
            token = read_token(settings.http.token_file, reader)
    for name, table in settings.inputs.items():
        with trying(Part("inputs", name), ("inputs", name)):
            notes.append(f"Input {name}: {check_input(table)}")
    properties = {name: _properties_of(settings, name, calibrations) for name in settings.channels}
    for name, output in settings.outputs.enabled().items():
        with trying(Part("outputs", name), ()):
            notes += check_outputs(OutputsSettings.model_validate({name: output}), properties)
    return replace(
        config, calibrations=calibrations, token=token, connection_notes=tuple(notes), faults=faults
    )


def _calibrations_of(
    config: Config, name: str, read: Callable[[Path], Calibration]
) -> dict[str, Calibration]:
    channel, by_product = config.settings.channels[name], {}
    for product, file in channel.calibration_files.items():
        assert file is not None, "parsing refuses that"
        try:
            by_product[product] = read(file)
        except AssayError as error:
            own = ("products", product) if product and channel.products[product].calibration else ()
            raise config.refusal(("channels", name, *own, "calibration"), error) from error
    for key, mistake in consistency.with_calibrations(channel, by_product):
        raise config.refusal(("channels", name, *key), mistake)
    return by_product


def _properties_of(
    settings: DaemonSettings, name: str, calibrations: Mapping[str, Mapping[str, Calibration]]
) -> tuple[str, ...]:
    if name in calibrations:
        return settings.channels[name].all_properties(each.properties for each in calibrations[name].values())
    # Unknown for now, so they can't show an address to be wrong.
    return tuple(settings.outputs.modbus.addresses.get(name, ())) if settings.outputs.modbus else ()


def load_settings(path: Path) -> DaemonSettings:
    """The config alone, without the files that it names."""
    return _parse(path, _as_text(path, _read(path)))


def find_state_dir(path: Path) -> Path:
    """Works on a broken config too: that is just when someone needs the status and the results."""
    text = _as_text(path, _read(path))
    for candidate in (text, *re.findall(r"""^[ \t]*["']?state_dir\b.*""", text, re.MULTILINE)):
        try:
            return path.parent / str(tomllib.loads(candidate.strip()).get("state_dir", DEFAULT_STATE_DIR))
        except tomllib.TOMLDecodeError:
            continue
    return path.parent / DEFAULT_STATE_DIR


def read_token(path: Path, reader: Reader = Path.read_bytes) -> str:
    token = decode_text(_read(path, reader), str(path)).strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise ConfigError(f"{path}: the token must be one word of ASCII letters, digits and signs; write one")
    return token


def _read(path: Path, reader: Reader = Path.read_bytes) -> bytes:
    try:
        return reader(path)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}; check the path and its permissions") from error


def _as_text(path: Path, data: bytes) -> str:
    if data.startswith(b"PK\x03\x04"):  # a zip archive, such as a calibration or a workbook
        raise ConfigError(f"{path}: it is not a config; give the TOML file that `assayd init` writes")
    return decode_text(data, str(path))


def _parse(path: Path, text: str) -> DaemonSettings:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: {error}; {_syntax_advice(text, str(error))}") from error
    try:
        settings = DaemonSettings.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise ConfigError(mistakes.describe(error, str(path), text)) from error
    found = [
        mistakes.at_key(str(path), text, ("channels", name, *key), mistake)
        for name, channel in settings.channels.items()
        for key, mistake in consistency.among_keys(channel, settings.inputs)
    ]
    if found:
        raise ConfigError("\n".join(found))
    return settings


def _syntax_advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if hidden := mistakes.hidden_character(line):
        return hidden
    if line.startswith("```"):
        return "delete this line, which only marks code in the text that it was copied from"
    if "\\" in line:
        return "put a Windows path in single quotes, as in 'C:\\Exports'"
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return "replace the typographic quotes with straight ones"
    if re.search(r"=\s*-?\d+,\d", line):
        return "write numbers with a decimal point"
    if "Cannot declare" in error:
        return "this table is already in the file; delete this heading, and move its keys under the first"
    return "correct the TOML there; text needs quotes, and each key may stand once"
