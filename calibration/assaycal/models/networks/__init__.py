"""What the three network methods share: the architecture, its training, and the choice between networks."""
