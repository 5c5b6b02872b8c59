"""The config file: its tables, and reading it with errors that say where the mistake is."""
