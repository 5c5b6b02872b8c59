"""``assayd demo``: the real daemon beside three simulated instruments."""
