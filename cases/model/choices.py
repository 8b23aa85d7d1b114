"""The choices that only a case's author can make, since no default is safe.

A case that leaves one open still loads, shows and saves. Solving it is refused.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from . import fields
from .parts import Boundary, Layer
from .reactions import Reaction
from .store_arrays import equilibrium_retardation
from .stores import Store


def open_decay_phase(
    species: Sequence[str], layers: Sequence[Layer], reactions: Sequence[Reaction]
) -> Iterator[str]:
    """The question for a case without `decay_phase`, if that changes what a half-life means.

    The two readings differ by a factor of R in the rate. A `rate` or a `matrix` is the M of the
    transport equation, and leaves nothing open.
    """
    found = {name for layer in layers for name in _retarded_and_decaying(layer, reactions, species)}
    if names := [name for name in species if name in found]:
        yield (
            "decay_phase is not stated, and with sorption it changes what the half_life of "
            f"{', '.join(names)} means. Choose a line for the top of the case:\n"
            '    decay_phase = "total"      # sorbed mass decays too, as in radioactive decay\n'
            '    decay_phase = "dissolved"  # only dissolved mass decays'
        )


def open_flushing(
    name: str, end: Boundary | None, inflow: float, species: Sequence[str]
) -> Iterator[str]:
    """The question for a reservoir that gains water at the rate `inflow`, and states no way out."""
    if end is None or end.type != "reservoir" or inflow <= 0:
        return
    if end.flushing is None:
        lacking = ""
    elif isinstance(end.flushing, Mapping) and (left := set(species) - set(end.flushing)):
        lacking = " for " + ", ".join(sorted(left, key=species.index))
    else:
        return
    yield (
        f"water flows into the {name} reservoir, and its flushing is not stated{lacking}. "
        f"Choose a line for the {name}:\n"
        f"    flushing = {inflow:.15g}  # it overflows; add any other water that passes through\n"
        "    flushing = 0  # the water evaporates, and the solute concentrates without end"
    )


def _retarded_and_decaying(
    host: Layer | Store, inherited: Sequence[Reaction], species: Sequence[str]
) -> Iterator[str]:
    """The species with a half-life in this layer or store, or those within it, where R is not 1."""
    has_its_own = host.matrix is not None or host.reactions is not None
    reactions = (host.reactions or ()) if has_its_own else inherited
    kind = host.type if isinstance(host, Store) else None
    if kind == "sorption":
        if has_its_own:  # they act on the sorbed mass, whatever the phase
            return
        retarded = fields.spread("kd", host.kd, species, 0) * (host.bulk_density or 0) > 0
    else:
        water = "porosity" if kind == "matrix" else "water_content"
        retarded = equilibrium_retardation(host, water, species) != 1
    for reaction in reactions:
        if (reaction.half_life or math.inf) < math.inf and retarded[species.index(reaction.parent)]:
            yield reaction.parent
    for store in host.stores:
        yield from _retarded_and_decaying(store, reactions, species)
