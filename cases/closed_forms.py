"""The public name of `registry.closed_forms`."""

from .registry.closed_forms import ogata_banks, sun_chain, van_genuchten

__all__ = ["ogata_banks", "sun_chain", "van_genuchten"]
