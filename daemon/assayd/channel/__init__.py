"""A channel: from a source's readings to recorded, judged measurements."""
