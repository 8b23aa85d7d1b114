"""Grades the output of other codes."""
