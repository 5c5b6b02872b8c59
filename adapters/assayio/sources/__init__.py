"""Where a channel's spectra come from."""
