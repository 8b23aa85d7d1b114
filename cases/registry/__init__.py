"""The cases that ship with the package, and their reference values."""
