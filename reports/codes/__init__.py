"""Readers of other codes' files: one module for each format, listed in `registry.py`."""
