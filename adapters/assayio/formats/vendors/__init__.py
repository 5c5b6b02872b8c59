"""The instrument makers' formats, one a file."""
