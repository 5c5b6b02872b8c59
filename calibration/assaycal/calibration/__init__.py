"""The immutable calibration, its predictions and its file."""
