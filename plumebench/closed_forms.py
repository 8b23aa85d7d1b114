"""Solutions in closed form for one unbounded layer, free of overflow."""

from cases.closed_forms import ogata_banks, sun_chain, van_genuchten

__all__ = ["ogata_banks", "sun_chain", "van_genuchten"]
