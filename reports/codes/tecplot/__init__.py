"""Tecplot's ASCII format, and the codes that write a dialect of it."""
