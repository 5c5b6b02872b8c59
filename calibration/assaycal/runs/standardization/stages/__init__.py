"""The models of A and B, from the few smooth curves of a warp to free bands."""
