"""The factors between the usual units of one kind, and their names."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

from cases import InputError
from cases.units import conversion

_SAME = 1e-5  # factors this near are one, and the two usual years are not


def mix_ups(units: dict[str, float], own: str, kind: str) -> Iterator[tuple[float, str]]:
    """Each distinct factor from a file's numbers to the case's, with the units that it suggests.

    `units` has the sizes of some, the commonest first, in the first. `own` is the case's label.
    """
    own_size = None
    with suppress(InputError):
        own_size = conversion(own, next(iter(units)), kind) if own else None
    pairs = [
        (f"{given}, not {wanted}", units[given] / units[wanted])
        for given, wanted in permutations(units, 2)
    ]
    pairs = [(f"{words}, or the like", factor) for words, factor in pairs]
    if own_size:
        names = [name for name, size in units.items() if abs(size / own_size - 1) < _SAME]
        pairs[:0] = [
            (f"{given}, not {(names or [own])[0]}", size / own_size)
            for given, size in units.items()
        ]
    seen = [1.0]
    for words, factor in pairs:
        if all(abs(factor / known - 1) > _SAME for known in seen):
            seen.append(factor)
            yield factor, words
