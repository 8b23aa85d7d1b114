"""The causes that `verify` tries. A new one is a module beside this, and a line in `CAUSES`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from . import (
    darcy_flux,
    decay_phase,
    exchange_rate,
    flux_averaged,
    inlet_type,
    interface_flux,
    numerical_dispersion,
    resident,
)
from .candidate import Candidate, Disagreement


class Cause(NamedTuple):
    """`candidates` gives none where the cause cannot apply. A `fitted` one adjusts a number."""

    candidates: Callable[[Disagreement], Iterable[Candidate]]
    fitted: bool = False


# By the name that is reported. Of two that match equally well, the earlier is named.
CAUSES = {
    "decay phase": Cause(decay_phase.candidates),
    "inlet type": Cause(inlet_type.candidates),
    "flux-averaged concentration": Cause(flux_averaged.candidates),
    "resident concentration": Cause(resident.candidates),
    "interface flux": Cause(interface_flux.candidates),
    "Darcy flux": Cause(darcy_flux.candidates),
    "numerical dispersion": Cause(numerical_dispersion.candidates, fitted=True),
    "exchange rate": Cause(exchange_rate.candidates, fitted=True),
}
