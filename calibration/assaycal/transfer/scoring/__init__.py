"""What a fitted transfer is worth: its errors, its forecast, and the limits and intervals that follow."""
