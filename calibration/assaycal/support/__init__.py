"""What every part of the numerics may use: lazy tables, progress, and storing things whole."""
