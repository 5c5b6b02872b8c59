"""Second-order data, such as LC/UV runs."""
