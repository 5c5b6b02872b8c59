"""An instrument on a serial port."""
