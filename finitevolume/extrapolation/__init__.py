"""The limit of ever finer grids, and an estimate of its error."""
