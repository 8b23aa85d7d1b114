"""The public names, under one import."""
