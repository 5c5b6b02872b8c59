"""HTTP: the status page, the metrics, the health probes and the JSON API. All of it only reads."""
