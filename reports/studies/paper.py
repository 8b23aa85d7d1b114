"""The problems of Carr (2021), and the grid on which the paper solved them.

The studies all ask for a solve on an even grid in the same way, so that a report can share it.
"""

import finitevolume
from cases import Case

from ..work import Outcome, attempt
from ..workers import Runner

# Table 3: the largest difference between the paper's two solvers, in mol/L.
PAPER = {"problem-a": 5.6e-7, "problem-b": 5.5e-7, "problem-c": 8.3e-7, "problem-d": 1.0e-6}
BREAKTHROUGH = "problem-d-breakthrough"  # Figure 3
NODES = 10_001
# The paper ran ode15s at 1e-8 in the maximum norm. SciPy's BDF uses an RMS norm, in which 1e-9 is
# the like setting.
TIME_TOLERANCE = 1e-9
MOST_NODES = 2_000_000  # a study refuses a larger grid before any work: it would exhaust the memory


def on_grid(case: Case, nodes: int, time_tolerance: float) -> Outcome:
    return attempt(finitevolume.solve, case, nodes=nodes, time_tolerance=time_tolerance)


def on_papers_grid(
    cases: list[Case], runner: Runner, time_tolerance: float = TIME_TOLERANCE
) -> list[Outcome]:
    return runner("the paper's grid", on_grid, [(case, NODES, time_tolerance) for case in cases])
