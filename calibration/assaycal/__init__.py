"""Calibration, transfer and diagnosis of spectra. The names in ``__all__`` are the public API."""
