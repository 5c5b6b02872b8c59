"""The standards of a transfer: paired by id, checked for swaps, and rid of broken ones."""
