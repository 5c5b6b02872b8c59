"""The regression methods, one a file."""
