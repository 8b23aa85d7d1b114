"""Whether a steady state needs spreading against the flow, which takes about exp(Peclet)."""

from .coefficients import Coefficients


def can_spread_against_the_flow(model: Coefficients, *, closed_upstream: bool = True) -> bool:
    """For a column with both ends.

    An upstream end with no gradient takes its value from downstream, which matters if the other end
    or the reactions of some layer set a different one. A downstream end whose a and b have opposite
    signs holds mass back. Without `closed_upstream`, only the latter counts.
    """
    assert model.outlet is not None
    if model.velocity[0] > 0:
        upstream, downstream = model.inlet, model.outlet
    else:
        upstream, downstream = model.outlet, model.inlet
    reactions_differ = (model.matrix != model.matrix[0]).any() or bool(model.stores)
    set_downstream = (upstream.a == 0) & ((downstream.a != 0) | reactions_differ)
    held_back = downstream.a * downstream.b < 0
    if downstream.reservoir:  # any flushing lets mass out again
        held_back = held_back & (downstream.reservoir.flushing == 0)
    return bool((closed_upstream and set_downstream.any()) or held_back.any())
