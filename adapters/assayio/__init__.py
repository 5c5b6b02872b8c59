"""Files, ports and plant outputs. The names in ``__all__`` are the public API."""
