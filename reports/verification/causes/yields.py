"""A parent makes the wrong amount of its daughter."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cases.model.fields import Array

from ...derived_cases import with_each_holder
from .candidate import Candidate, Disagreement, Family, Proposal
from .changes import Scope, against_the_case

_MOST_LINKS = 12  # that are singled out


def candidates(disagreement: Disagreement) -> Iterator[Proposal]:
    model = disagreement.case.coefficients
    species = model.species
    links = model.links() & ~np.eye(len(species), dtype=bool)
    lost = -np.einsum("lii->i", model.matrix)
    yields = np.divide(model.matrix.sum(axis=0), lost, out=np.zeros(links.shape), where=lost > 0)

    choices = {"every yield": links} if links.sum() > 1 else {}
    for product, parent in np.argwhere(links)[:_MOST_LINKS]:
        chosen = np.zeros(links.shape, dtype=bool)
        chosen[product, parent] = True
        choices[f"the yield of {species[product]} from {species[parent]}"] = chosen
    for name, chosen in choices.items():
        yield Family.of_factor(partial(_scaled, disagreement, name, chosen, yields))
        yield _changed(disagreement, f"as if {name} were 0", chosen, 0.0)
        if (yields[chosen] > 0).all() and not np.allclose(yields[chosen], 1):
            factors = 1 / np.where(chosen, yields, 1)
            yield _changed(disagreement, f"as if {name} were 1", chosen, factors)


def _scaled(
    disagreement: Disagreement, name: str, chosen: Array, yields: Array, factor: float
) -> Candidate:
    description = against_the_case(name, Scope(chosen, "", ""), yields, factor)
    return _changed(disagreement, description, chosen, factor)


def _changed(
    disagreement: Disagreement, description: str, chosen: Array, factor: Array | float
) -> Candidate:
    factors = np.where(chosen, factor, 1.0)
    model = disagreement.case.coefficients
    changed = with_each_holder(model, lambda each: replace(each, matrix=each.matrix * factors))
    return Candidate(description, changed, disagreement.quantity)
