"""Making and testing calibrations: fitting, the automatic choice, import and validation."""
