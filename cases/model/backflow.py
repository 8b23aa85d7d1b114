"""Whether a steady state needs spreading against the flow, which takes about exp(Peclet)."""

import numpy as np

from .coefficients import Coefficients, Condition


def can_spread_against_the_flow(model: Coefficients, *, closed_upstream: bool = True) -> bool:
    """An unbounded layer counts as an outlet with no gradient.

    An upstream end with no gradient takes its value from downstream, which matters if the other end
    or some layer sets a different one. A downstream end whose a and b have opposite signs holds
    mass back. Without `closed_upstream`, only the latter counts.
    """
    ones = np.ones(len(model.species))
    outlet = model.outlet or Condition(0 * ones, ones, 1.0, ())
    if model.velocity[0] > 0:
        upstream, downstream = model.inlet, outlet
    elif model.outlet:
        upstream, downstream = outlet, model.inlet
    else:
        return False
    layers_differ = np.ptp(model.matrix, axis=0).any() or np.ptp(model.production, axis=0).any()
    layers_differ |= len(model.stores) > 1
    sets_a_value = downstream.a.any() or any(downstream.signals)
    set_downstream = (upstream.a == 0) & (sets_a_value or layers_differ)
    held_back = downstream.a * downstream.b < 0
    if downstream.reservoir:  # any flushing lets mass out again
        held_back = held_back & (downstream.reservoir.flushing == 0)
    return bool((closed_upstream and set_downstream.any()) or held_back.any())
