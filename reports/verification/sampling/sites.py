"""Where and when a result has values, and the reference there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from cases import Case
from cases.model.fields import Array

from ...codes.samples import Samples
from .cell_averages import cell_averages, cell_edges
from .point_values import Expected, Sampler, point_values

_THINNED_TIMES = 40  # each time costs an inversion, and this many still trace a breakthrough curve


@dataclass(frozen=True, eq=False)
class Sites:
    """The points or cells, and the times, at which a result has values.

    All the species of a result, end to end. `left` equals `right` for a point value.
    """

    samples: Sequence[Samples]
    species: Array
    left: Array
    right: Array

    @classmethod
    def at_points(cls, case: Case, samples: Sequence[Samples]) -> "Sites":
        x = np.concatenate([part.x for part in samples])
        return cls(samples, _species_indices(case, samples), x, x)

    @classmethod
    def in_cells(cls, case: Case, samples: Sequence[Samples], width: float | None) -> "Sites":
        edges = [cell_edges(case, part, width) for part in samples]
        left, right = np.concatenate(edges, axis=1)
        return cls(samples, _species_indices(case, samples), left, right)

    @cached_property
    def t(self) -> Array:
        return np.concatenate([samples.t for samples in self.samples])

    @cached_property
    def observed(self) -> Array:
        return np.concatenate([samples.value for samples in self.samples])

    @property
    def counts(self) -> list[int]:
        return [samples.t.size for samples in self.samples]

    def split(self, values: Array) -> list[Array]:
        """An array for each species, from a value for each site."""
        return np.split(values, np.cumsum(self.counts)[:-1])

    def thinning(self, most: int) -> Array:
        """Chooses about `most` values, at a few whole times, which is enough to fit a parameter."""
        times = np.unique(self.t)
        few_times = times[np.linspace(0, times.size - 1, _THINNED_TIMES).astype(int)]
        at_few_times = np.isin(self.t, few_times)
        stride = max(1, at_few_times.sum() // most)
        _, position_index = np.unique(self.left, return_inverse=True)
        keep = at_few_times & (position_index % stride == 0)
        return keep if keep.any() else ~keep

    def where(self, keep: Array) -> "Sites":
        parts = [part[kept] for part, kept in zip(self.samples, self.split(keep), strict=True)]
        return Sites(parts, self.species[keep], self.left[keep], self.right[keep])

    def of_species(self, chosen: Sequence[bool]) -> "Sites":
        keep = np.repeat(chosen, self.counts)
        parts = list(compress(self.samples, chosen))
        return Sites(parts, self.species[keep], self.left[keep], self.right[keep])

    def expected(self, sampler: Sampler, precision: float | None = None) -> Expected:
        """The reference at these sites.

        With `precision`, cell averages are good to that fraction of each species' own peak.
        """
        places = np.column_stack([self.t, self.left, self.right])
        distinct, place_index = np.unique(places, axis=0, return_inverse=True)
        t, left, right = distinct.T
        if (right > left).any():
            found = cell_averages(sampler, t, left, right, precision)
        else:
            found = point_values(sampler, t, left)
        own = place_index.ravel(), self.species
        return found._replace(values=found.values[own], error=found.error[own])


def _species_indices(case: Case, samples: Sequence[Samples]) -> Array:
    indices = [case.species.index(part.species) for part in samples]
    return np.repeat(indices, [part.t.size for part in samples])
