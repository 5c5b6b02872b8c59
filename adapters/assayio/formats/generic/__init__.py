"""The layouts that anyone may write: table, run, spectra in columns, list. Vendors' text builds on them."""
