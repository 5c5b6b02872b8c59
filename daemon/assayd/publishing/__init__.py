"""Metrics, plant outputs, the page and the API, which all read the channels' views."""
