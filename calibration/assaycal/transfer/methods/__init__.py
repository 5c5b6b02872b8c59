"""The transfer methods, one a file."""
