"""Readers of other codes' files, one for each format."""
