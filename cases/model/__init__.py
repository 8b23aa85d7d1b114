"""The dataclasses that describe a problem, their checks and their arrays; and a solution."""
