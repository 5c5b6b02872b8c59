"""The period review. `findings` gathers a channel's figures, and `report` puts them into words."""
