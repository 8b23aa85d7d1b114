"""The file's positions are in another unit than the case's."""

from collections.abc import Iterator

from .candidate import Candidate, Disagreement, Readout
from .changes import mix_ups

_IN_METRES = {"metres": 1.0, "centimetres": 0.01, "millimetres": 0.001, "feet": 0.3048}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    case, quantity = disagreement.case, disagreement.quantity
    if not disagreement.sites.right.any():
        return
    found = list(mix_ups(_IN_METRES, case.units.length, "length"))
    found += [(2.54, "inches, not centimetres"), (1 / 2.54, "centimetres, not inches")]
    for factor, words in found:
        readout, option = Readout(x_scale=factor), f"--x-scale {factor:.6g}"
        yield Candidate(
            f"positions look like {words}", case.coefficients, quantity, readout, option
        )
