"""A case's transform as a function of s anywhere in the plane, for any inversion routine."""
