"""How FEHM names a species and its unit."""

import re

from cases import Case
from cases.model.fields import Array

from ..blocks import Field

_DEFAULT_NAME = re.compile(r"Aqueous_Species_(\d{3})")
_IN_WATER = {"moles/kg water", "moles/kg h20", "moles/kg h2o"}  # FEHM spells H2O with a zero


def species_field(name: str, unit: str, values: Array, case: Case) -> Field:
    """What is not per mass of water, as a sorbed amount or a pressure, is graded on request."""
    in_water = unit.lower() in _IN_WATER
    default = _DEFAULT_NAME.fullmatch(name)
    return Field(
        name,
        values,
        unit="mol/kg" if in_water else "",
        aliases=[name.removesuffix("[aq]")],
        number=int(default[1]) if default and len(case.species) > 1 else None,
        auxiliary=bool(unit) and not in_water and name not in case.species,
    )
