"""Evidence that an instrument, or the process, has moved away from the calibration."""
