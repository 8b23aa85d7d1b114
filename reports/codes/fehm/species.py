"""How FEHM names a species and its unit.

Beside each total it may write parts of it: the free ion, complexes, and what is sorbed, in the
vapour or in the matrix. The history of a complex differs from that of a total in its name alone.
"""

import re

from cases import Case
from cases.files.sheets import plain
from cases.model.fields import Array

from ..blocks import Field
from ..options import ReadOptions

_DEFAULT_NAME = re.compile(r"(?:^|_)Aqueous_Species_(\d{3})$|^species (\d+)$")
_PART = re.compile(r"^(?:Free Ion|Complex|Dual) |(?:^|_)(?:FreeIon|Vapor_Species)_|\[s\]$")
_IN_WATER = {"moles/kg water", "moles/kg h20", "moles/kg h2o"}  # FEHM spells H2O with a zero


def species_field(
    names: list[str], unit: str, values: Array, case: Case, options: ReadOptions
) -> Field:
    """A variable under the first of its `names`.

    One that is plainly a part is graded only if `--column` names it. Any other must have FEHM's
    default name or that of a species of the case, or else needs `--species`.
    """
    name, in_water = names[0], unit.lower() in _IN_WATER
    aliases = [*names[1:], *(each.removesuffix("[aq]") for each in names)]
    default = _DEFAULT_NAME.search(name)
    is_part = _PART.search(name) or (unit and not in_water)
    is_named = not set(map(plain, case.species)).isdisjoint(map(plain, aliases + names))
    is_total = not is_part and (is_named or default or options.species)
    number = default and (default[2] or (len(case.species) > 1 and default[1]))
    return Field(
        name,
        values,
        unit="mol/kg" if in_water else "",
        aliases=aliases,
        number=int(number) if number else None,
        auxiliary=not is_total and name not in case.species,
    )
