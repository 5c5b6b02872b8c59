"""The steps of a measurement, one a file. `pipeline` calls them in order; `draft` is what they pass on."""
