"""Concentrations and fluxes between the nodes."""
