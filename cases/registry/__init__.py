"""The cases that ship with the package, their true values, and closed forms."""
