"""The daemon's own refusals. Like every `AssayError`, each message gives the cause and the remedy."""

from assaycal.errors import AssayError


class ConfigError(AssayError):
    """The config, or a file that it names, can't be used."""


class StoreError(AssayError):
    """The state folder can't be opened, read or written."""


class DamageError(StoreError):
    """What is stored can't be right."""


class RecalibrationError(AssayError):
    """A recalibration request can't be carried out."""


class InstallationError(AssayError):
    """The daemon can't be set up as a service, or removed as one."""
