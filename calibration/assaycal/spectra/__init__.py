"""Spectra and sets of them, their axes and units, and the way from detector readings to absorbance."""
