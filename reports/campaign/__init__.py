"""Checks on random cases, and the running of many of them."""
