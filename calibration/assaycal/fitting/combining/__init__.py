"""One calibration made of several: their `models` on one axis, with their calibration `sets` as one."""
