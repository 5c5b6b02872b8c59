"""The assayd service and its command line. It has no Python API: use `assaycal` and `assayio`."""

__version__ = "0.2.0"
