"""Boundary signals, as transforms and as shifts in time."""
