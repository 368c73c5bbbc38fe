"""A plan that is being changed by hand: its sirens, their coverage now, and pictures of it."""
