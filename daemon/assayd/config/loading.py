"""Reading a config and everything that it names into one validated whole, which can then be swapped in."""

import hashlib
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from assaycal.calibration import archive
from assaycal.calibration.calibration import Calibration
from assaycal.errors import AssayError
from assayd.config import consistency, mistakes
from assayd.config.schema import DEFAULT_STATE_DIR, DaemonSettings
from assayd.errors import ConfigError
from assayio.encoding import decode_text
from assayio.inputs import check_input
from assayio.outputs import check_outputs

Reader = Callable[[Path], bytes]


@dataclass(frozen=True)
class Config:
    path: Path
    digest: str
    """SHA-256 of the very bytes that were parsed."""
    settings: DaemonSettings
    calibrations: Mapping[str, Mapping[str, Calibration]]
    """What the files hold, by channel and product. After a recalibration the channel runs others."""
    token: str | None
    connection_notes: tuple[str, ...]
    """Where each input comes from, and where the outputs put each value."""

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent


def load_config(path: Path, reader: Reader = Path.read_bytes) -> Config:
    """Every file is read through ``reader``, which so learns what to watch, also when loading then fails."""
    data = _read(path, reader)
    text = decode_text(data, str(path))
    settings = _parse(path, text)

    def refusal(key: mistakes.Key, message: object) -> ConfigError:
        return ConfigError(mistakes.at_key(str(path), text, key, str(message)))

    for name, channel in settings.channels.items():
        if channel.source.takes_all_in(settings.state_dir):
            raise refusal(
                ("channels", name, "source", "path"),
                f"this folder holds state_dir ({settings.state_dir}), whose files are no spectra; "
                "move one of them, or set a pattern",
            )
    by_path: dict[Path, Calibration] = {}
    calibrations: dict[str, dict[str, Calibration]] = {name: {} for name in settings.channels}
    for name, channel in settings.channels.items():
        for product, file in channel.calibration_files.items():
            assert file is not None, "parsing refuses that"
            try:
                if file not in by_path:
                    by_path[file] = archive.from_bytes(_read(file, reader), str(file))
            except AssayError as error:
                own = ("products", product) if product and channel.products[product].calibration else ()
                raise refusal(("channels", name, *own, "calibration"), error) from error
            calibrations[name][product] = by_path[file]
        for key, mistake in consistency.with_calibrations(channel, calibrations[name]):
            raise refusal(("channels", name, *key), mistake)
    properties = {
        name: channel.all_properties(each.properties for each in calibrations[name].values())
        for name, channel in settings.channels.items()
    }
    try:
        token = None if settings.http.token_file is None else read_token(settings.http.token_file, reader)
    except AssayError as error:
        raise refusal(("http", "token_file"), error) from error
    input_notes = []
    for name, table in settings.inputs.items():
        try:
            input_notes.append(f"Input {name}: {check_input(table)}")
        except AssayError as error:
            raise refusal(("inputs", name), error) from error
    try:
        notes = check_outputs(settings.outputs, properties)
    except AssayError as error:
        raise refusal((), error) from error
    return Config(
        path, hashlib.sha256(data).hexdigest(), settings, calibrations, token, (*input_notes, *notes)
    )


def load_settings(path: Path) -> DaemonSettings:
    """The config alone, without the files that it names."""
    return _parse(path, decode_text(_read(path), str(path)))


def find_state_dir(path: Path) -> Path:
    """Works on a broken config too: that is just when someone needs the status and the results."""
    text = decode_text(_read(path), str(path))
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
    return "correct the TOML there; text needs quotes, and each key may stand once"
