"""One pass over a request in multiple precision."""

import math
import threading
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from cases import InputError
from cases.model.request import Request

from ..steady import hidden_decades, slowest_rate
from ..transform import singularities
from ..transform.column import Column
from . import signals
from .euler import euler
from .transform import transform

_PRECISION = threading.RLock()  # flint has one precision for the whole process


class Evaluation:
    """Values to `digits` digits of `peak`. As a context manager, it has the flint precision to itself."""

    def __init__(self, request: Request, column: Column, digits: int, peak: float) -> None:
        self.request, self.column, self.digits, self.peak = request, column, digits, peak
        self.model = request.model
        self.count = 0

    def __enter__(self) -> "Evaluation":
        _PRECISION.acquire()
        self.outer = ctx.prec
        return self

    def __exit__(self, *_: object) -> None:
        ctx.prec = self.outer
        _PRECISION.release()

    def _transform(
        self, s: Any, poles: list[signals.Pole], interior: bool, split: Any
    ) -> list[Any]:
        self.count += 1
        model, request = self.model, self.request
        data = signals.data(poles, s, len(request.model.species))
        values = transform(
            model, s, data, interior, request.points, request.quantity != "resident", split
        )
        if request.quantity == "resident":
            return values
        layers = np.repeat(model.layer_of(request.points), len(request.model.species))
        if request.quantity == "mass":
            return [value / s for value in values]
        return [
            value / model.water_content[i] / model.velocity[i]
            for value, i in zip(values, layers, strict=True)
        ]

    def _settle_precision(
        self, nodes: list[complex], start: float, digits: float, split: Any
    ) -> None:
        """Raise the precision until more of it changes none of `digits` digits at these nodes."""

        def samples(working: float) -> list[Any]:
            ctx.dps = math.ceil(working)
            poles = signals.by_switch(self.model)[start]
            return [
                value for s in nodes for value in self._transform(acb(s), poles, start == 0, split)
            ]

        working = digits + 15
        while working < 20_000:
            try:
                coarse, fine = samples(working), samples(working + 20)
                gap = max(abs(a - b).mid() for a, b in zip(coarse, fine, strict=True))
                if gap <= max(abs(value).mid() for value in fine) * arb(10) ** -math.ceil(digits):
                    return
            except (ZeroDivisionError, ValueError):  # singular at this precision
                pass
            working *= 1.5
        raise InputError("the transform is too ill-conditioned for 20,000 working digits")

    def at(self, time: float) -> tuple[list[Any], list[Any]]:
        """Values and their estimated errors at one finite time, for each point and species in turn."""
        ctx.dps = self.digits + 20
        size = self.request.points.size * len(self.request.model.species)
        values, errors = [arb(0)] * size, [arb(0)] * size
        own_growth = max(
            singularities.abscissa(self.column, time), singularities.local_growth(self.column)
        )
        ringing = singularities.ringing(self.column)
        groups = signals.by_switch(self.model)
        for start in sorted(start for start in groups if start < time):
            poles, span = groups[start], time - start
            if not poles and not (self.model.initial.any() or self.model.production.any()):
                continue
            rates = np.array([*(complex(pole.rate) for pole in poles), *ringing], dtype=complex)
            growth = max(own_growth, rates.real.max(initial=0.0))
            # Extra digits for whatever exceeds the peak and later cancels: growth, ramps, and powers at the alias.
            largest = max(
                [
                    arb(self.request.input_scale),
                    *(abs(p.size).mid() * arb(3 * span) ** p.power for p in poles),
                ]
            )
            surplus = max(0.0, float((largest / self.peak + 1).log())) + growth * span
            aliasing = (self.digits + 5) * math.log(10) + surplus
            digits = (1.5 * aliasing) / math.log(10)
            split = arb(2) ** -math.ceil((aliasing + 10) / math.log(2))
            line = growth + aliasing / (2 * span)
            self._settle_precision([complex(line), complex(line, 300 / span)], start, digits, split)
            exact = signals.by_switch(self.model)[start]
            frequency = 1.1 * np.abs(rates.imag[rates.real * span > -aliasing]).max(initial=0.0)
            allowed = self.peak * arb(10) ** -(self.digits + 2) / len(groups)
            row, change = euler(
                lambda s: self._transform(s, exact, start == 0, split),  # noqa: B023  (called before the next turn)
                arb(time) - start,
                growth,
                frequency + singularities.pattern_frequency(self.column, span),
                aliasing,
                allowed,
            )
            values = [
                (value + entry.real).mid()
                for value, entry in zip(values, row.entries(), strict=True)
            ]
            errors = [
                error + entry + allowed / 10 for error, entry in zip(errors, change, strict=True)
            ]
        return values, errors

    def steady(self) -> tuple[list[Any], list[Any]]:
        """s C(s) at two tiny s. They are the square of the accuracy, since diffusion nears its limit as sqrt(s)."""
        results, slowest, hidden = (
            [],
            slowest_rate(self.column),
            math.ceil(hidden_decades(self.column)),
        )
        if hidden > 2000:
            raise InputError(
                "t = inf: the approach to the steady state, against this flow, is too slow to follow"
            )
        for decades in (2 * self.digits + hidden + 20, 2 * self.digits + hidden + 30):
            ctx.dps = (decades + 20) * (len(self.request.model.species) + 24) // 4 + decades * len(
                self.request.model.species
            )
            s, total = acb(slowest) * arb(10) ** -decades, None
            for start, poles in signals.by_switch(self.model).items():
                part = [
                    value * s * (-s * start).exp()
                    for value in self._transform(s.mid(), poles, start == 0, arb(10) ** -decades)
                ]
                total = part if total is None else [a + b for a, b in zip(total, part, strict=True)]
            results.append([value.real.mid() for value in total or []])
        rounding = self.peak * arb(10) ** -(self.digits + 3)
        return results[1], [abs(a - b).mid() + rounding for a, b in zip(*results, strict=True)]
