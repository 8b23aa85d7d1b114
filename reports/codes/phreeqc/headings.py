"""What a heading of SELECTED_OUTPUT or USER_PUNCH says of its column."""

import re
from collections.abc import Sequence

from cases import Case
from cases.files.unit_names import looks_like_concentration, unit_in

from ..blocks import Field
from .sections import Section

IDENTIFIERS = ("sim", "state", "soln", "dist_x", "time", "step")
_NO_CONCENTRATIONS = {
    *IDENTIFIERS,
    *("pH", "pe", "reaction", "temp", "Alk", "mu", "mass_H2O", "charge", "pct_err"),
    *("pressure", "total mol", "volume"),
}
# Log activities, saturation indices, and moles or changes of phases, gases, kinetic reactants and
# solid solutions. Letter case matters: K_mmol is potassium.
_OTHER_QUANTITIES = ("la_", "si_", "d_", "g_", "k_", "dk_", "s_")
# The brackets of a valence, as in Fe(2) or S(-2), hold no unit.
_WITH_UNIT = re.compile(r"(.+?) ?(?:[(\[][^\d()\[\]+-][^()\[\]]*[)\]]|_[^_]+/[^_]+)")
_NOT_DISSOLVED = re.compile(r"sorb|surf|solid|exch|ads|imm|stag", re.IGNORECASE)


def without_unit(heading: str) -> str:
    """As in Cl(mol/kgw) or Sr_nmol/kgw."""
    match = _WITH_UNIT.fullmatch(heading)
    return match[1] if match else heading


def variables_of(section: Section, taken: Sequence[int], case: Case) -> list[Field]:
    """Every column of numbers but those that are `taken` for the time or a position."""
    found = []
    for index, heading in enumerate(section.headings):
        if index in taken or section.holds_text(index):
            continue
        name = without_unit(heading)
        is_other = (
            name in _NO_CONCENTRATIONS
            or name.startswith(_OTHER_QUANTITIES)
            or (name not in case.species and bool(_NOT_DISSOLVED.search(_first_and_rest(name)[1])))
            or f"d_{name}" in section.headings  # the moles of an equilibrium phase
        )
        is_repeated = section.headings.count(heading) > 1
        field = Field(
            f"{heading} (column {index + 1})" if is_repeated else heading,
            section.values(index),
            unit=unit_in(heading, "concentration", name if name in case.species else ""),
            aliases=[heading] if is_other else [heading, name, *_stems(name)],
            auxiliary=is_other and heading not in case.species,
        )
        found.append(field)
    return found


def _stems(name: str) -> list[str]:
    """The species in m_Cl-, a molality, or in a user's own Cl_mmol. Cl_out may be anything."""
    if name.startswith("m_"):
        return [name[2:]]
    first, rest = _first_and_rest(name)
    return [first] if looks_like_concentration(rest) else []


def _first_and_rest(name: str) -> tuple[str, str]:
    first, _, rest = name.replace(" ", "_").partition("_")
    return first, rest
