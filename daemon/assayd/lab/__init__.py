"""Lab values: read from a watched table, matched to measurements and compared with them."""
