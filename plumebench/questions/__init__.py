"""Questions about the curve at one point: when it reaches a level, and how high it gets."""
