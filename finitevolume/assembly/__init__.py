"""The ordinary differential equations on a grid, and their boundary data."""
