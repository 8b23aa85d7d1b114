"""The unknowns of a store at one node, their equations, and their elimination."""
