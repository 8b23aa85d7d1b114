"""FEHM's concentrations: histories in two layouts, and node values at one time."""
