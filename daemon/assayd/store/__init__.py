"""The state folder: the database, every calibration ever used, and the reports."""
