"""Each benchmark records its median time under a name. The ratios are printed at the end, all from the one run."""

import tracemalloc

import pytest

from reports import machine

SECONDS, NOTES = {}, {}
# (what, numerator, denominator, target)
RATIOS = [
    ("Problem D profiles: speed over the baseline's", "baseline", "profiles", "300 or more"),
    (
        "Problem D breakthrough: speed over the baseline's",
        "baseline breakthrough",
        "breakthrough",
        "300 or more",
    ),
    ("finite volumes on the baseline's job: speed over its", "baseline", "same grid", "3 or more"),
    ("finite volumes to 1e-8: speed over the baseline's", "baseline", "extrapolated", "1 or more"),
    ("equal rates: cost over distinct rates", "equal rates", "distinct rates", "3 or less"),
    ("1,000-row table at 200 times: cost over a constant", "table", "constant", "20 or less"),
    *(
        (
            f"{size}, {route}: cost at ten times the size",
            f"{size} {route} 10",
            f"{size} {route} 1",
            target,
        )
        for size, target in [
            ("layers", "10"),
            ("points", "10"),
            ("times", "10"),
            ("species", "1,000"),
            ("Peclet", "3.2"),
        ]
        for route in ("auto", "general")
    ),
    *(
        (f"{name}: speed over mpmath's", f"mpmath {name}", name, "")
        for name in ("auto", "talbot", "dehoog", "stehfest", "cf", "weeks")
    ),
]


@pytest.fixture
def timed(benchmark):
    def run(name, function, rounds, memory=False):
        result = benchmark.pedantic(function, rounds=rounds, warmup_rounds=int(rounds > 3))
        SECONDS[name] = benchmark.stats.stats.median
        if memory:
            tracemalloc.start()
            solution = function()
            extra = tracemalloc.get_traced_memory()[1] - 2 * solution.concentration.nbytes
            tracemalloc.stop()
            NOTES[name] = f"{extra / 1e6:.0f} MB beyond the result"
            assert extra < 1e9
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    terminalreporter.line(f"{machine.processor()}; {machine.versions()}")
    for what, above, below, target in RATIOS:
        if above in SECONDS and below in SECONDS:
            times = f"{SECONDS[above]:.3g} s / {SECONDS[below]:.3g} s"
            ratio = SECONDS[above] / SECONDS[below]
            terminalreporter.line(
                f"{what:56}{ratio:8.1f}  {target:12}{times:24}{NOTES.get(above, '')}"
            )
