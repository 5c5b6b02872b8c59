"""What `update` and `auto` share: candidate models, their refit for the new instrument, and the average."""
