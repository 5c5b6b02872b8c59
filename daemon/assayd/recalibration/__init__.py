"""Recalibration on request: build a candidate in another process, gate it, then swap."""
