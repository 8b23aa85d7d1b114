"""What cannot be put to PHREEQC, and whether the limit is its own or the adapter's."""

import numpy as np

from cases import Case
from cases.model.signals import Impulse

from .column import column_of, has_flow, longest_step
from .grids import grids, least_work
from .input_file import immobile_waters
from .periods import periods

_MOST_WORK = 1e7  # speciations of one cell: some ten minutes


def obstacle(case: Case) -> str | None:
    for check in (_times, _ends, _stores, _transport, _work, _signs):
        if reason := check(case):
            return reason
    return None


def _times(case: Case) -> str | None:
    if case.output.t is None or not case.times().any():
        return "the case has no output time after 0"
    if np.isinf(case.times()).any():
        return "PHREEQC has no steady state (t = inf)"
    return None


def _ends(case: Case) -> str | None:
    layers = case.coefficients
    inlet, outlet = case.inlet.type, case.outlet.type if case.outlet else "zero-gradient"
    if "robin" in (inlet, outlet):
        return "PHREEQC has no general Robin boundary"
    if "reservoir" in (inlet, outlet):
        return "the adapter does not write a reservoir"
    velocity = layers.velocity[0]
    if velocity and (inlet if velocity > 0 else outlet) == "zero-gradient":
        return "PHREEQC needs the concentration of the water that flows in"
    if velocity < 0 and inlet == "flux":
        return "PHREEQC cannot set the flux where water flows out"
    parts = [part for end in layers.conditions for signal in end.signals for part in signal]
    if any(isinstance(part, Impulse) for part in parts):
        return "the adapter does not write an impulse"
    return None


def _stores(case: Case) -> str | None:
    layers = case.coefficients
    for store in layers.all_stores():
        if store.type != "immobile":
            return f"the adapter does not write a store of type {store.type!r}"
        if store.exchange is not None and np.ptp(store.exchange):
            return "the adapter does not write exchange by species, which needs -multi_d"
    if any(len(stores) > 1 for stores in layers.stores):
        return "the adapter writes only one immobile water in a layer"
    if not has_flow(case) and len(set(immobile_waters(case))) > 1:
        return "the adapter writes immobile water that differs by layer only with flow"
    return None


def _transport(case: Case) -> str | None:
    layers = case.coefficients
    if np.ptp(layers.dispersion, axis=1).any():
        return "the adapter does not write D by species, which needs -multi_d"
    if not has_flow(case):
        if np.ptp(layers.dispersion) or np.ptp(layers.water_content):
            return (
                "the adapter does not write layers of different D or water content without flow, "
                "which need -multi_d"
            )
    elif longest_step(case) is None:
        return (
            "PHREEQC moves water one cell in a step, and no step divides "
            "the layers' travel times, the output times and the signals' jumps"
        )
    return None


def _work(case: Case) -> str | None:
    if (work := least_work(case)) > _MOST_WORK:
        return (
            f"PHREEQC ties its step to its cells, and would need {work:.0e} speciations "
            f"to show an order; the adapter stops at {_MOST_WORK:.0e}"
        )
    return None


def _signs(case: Case) -> str | None:
    layers = case.coefficients
    off_diagonal = ~np.eye(len(case.species), dtype=bool)
    finest = column_of(case, grids(case, False)[-1])
    sources = [layers.production, *(period.boundary for period in periods(case, finest))]
    sources += [layers.initial, layers.matrix[:, off_diagonal]]
    for store in layers.all_stores():
        sources += [store.initial, store.matrix[off_diagonal]]
    if any((source < 0).any() for source in sources):
        return (
            "PHREEQC has no negative concentrations, and the case has "
            "a negative boundary value, initial value, production or yield"
        )
    return None
