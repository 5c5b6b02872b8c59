"""The errors that a user's input can cause. Each message gives the cause and the remedy."""


class AssayError(Exception):
    """Input was refused. The message is meant for the user as it stands."""


class SpectrumError(AssayError):
    """A spectrum can't be used, so it has no value."""


class CalibrationError(AssayError):
    """A calibration can't be built, stored or loaded."""


class TransferError(CalibrationError):
    """A transfer can't be fitted, or would do harm."""
