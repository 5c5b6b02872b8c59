"""The demo's folder: its instruments, their calibrations and the config that names them."""

import shutil
from importlib import resources
from pathlib import Path
from string import Template

from assaycal.support.progress import Progress
from assayd.config.schema import DEFAULT_STATE_DIR
from assayd.demo.instruments import Chromatograph, Dryer, DyeBath, Mill, Truth
from assayd.errors import ConfigError
from assayd.store import lock
from assayd.support.toml_text import toml_keys, toml_value
from assayio.settings import Address
from assayio.sources.serial.simulation import Simulation

_CONFIG = "assayd.toml"
_FOLDERS = ("calibrations", "exports", DEFAULT_STATE_DIR)
_LAB = "lab.csv"
_SECONDS_BETWEEN_FRAMES = 2.0


class Plant:
    def __init__(self, folder: Path, listen: Address, progress: Progress) -> None:
        template = resources.files(__package__).joinpath(_CONFIG).read_text(encoding="utf-8")
        _clear(folder, first_line=template.partition("\n")[0])
        for name in ("calibrations", "exports/nir", "exports/mill", "exports/lc"):
            (folder / name).mkdir(parents=True)
        self.config = folder / _CONFIG
        # Written first, so that the next demo knows the folder as a demo's even if this one is interrupted.
        self.config.write_text(template, encoding="utf-8")
        self.truth: Truth = {}
        progress("calibrating", 0, 3)
        self.dryer = Dryer(folder / "exports/nir", folder / _LAB, self.truth)
        self.mill = Mill(folder / "exports/mill", folder / "exports/grade.txt", self.truth)
        progress("calibrating", 1, 3)
        bath = DyeBath(self.truth)
        progress("calibrating", 2, 3)
        self.lc = Chromatograph(folder / "exports/lc", self.truth)
        for name, made in (("meal", self.dryer), ("dye", bath), ("lc", self.lc)):
            made.calibration.save(folder / "calibrations" / f"{name}.assay")
        self.serial_line = Simulation(
            "lines", bath.x, bath.frames().__next__, interval=_SECONDS_BETWEEN_FRAMES
        )
        keys = {
            "listen": toml_value(str(listen)),
            "serial_source": toml_keys(self.serial_line.source_table()),
        }
        self.config.write_text(Template(template).substitute(keys), encoding="utf-8")

    def add_to_config(self, table: str) -> None:
        with self.config.open("a", encoding="utf-8") as config:
            config.write(f"\n{table}\n")


def _clear(folder: Path, first_line: str) -> None:
    """Remove an earlier demo's files, and nobody else's."""
    taken = [path for name in (_CONFIG, _LAB, *_FOLDERS) if (path := folder / name).exists()]
    config = folder / _CONFIG
    if taken and not (config.is_file() and config.read_bytes().startswith(first_line.encode())):
        raise ConfigError(f"{taken[0]}: the demo would overwrite this; give --dir an empty folder")
    if lock.is_held(folder / DEFAULT_STATE_DIR):
        raise ConfigError(f"{folder}: a daemon is running here; stop it, or give --dir another folder")
    for path in taken:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
