"""Penalized least squares for unknowns that are curves along the two orders, and choosing the penalties."""
