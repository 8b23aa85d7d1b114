"""A table whose rows are whole steps apart, read at times that are too: a discrete convolution.

    c(t) = sum over rows of  value x h(t - start),        h the response to one pulse of the record

The pulse is a box for steps, and a triangle for straight lines. Only a spacing that is exact in
binary counts as even, since the response may jump at a switch. Each step is given a row.
"""

from dataclasses import dataclass, replace

import numpy as np

from cases import Table
from cases.model.fields import Array

from ..inversion.auto import Sums
from .boundary_data import Source, Sources
from .long_tables import is_long

_MOST_LAGS = 8  # for each time asked for; with more, running sums are cheaper
_FFT_ROUNDING = 4 * np.finfo(float).eps  # times the product of the two series' norms


@dataclass(frozen=True, eq=False)
class EvenRecord:
    """A source as one `pulse` for each of the `amplitudes`, a step apart, and a `rest`.

    The last times are `lags[read]` after the first pulse; those before them feel nothing.
    """

    pulse: Source
    rest: Source | None
    amplitudes: Array
    lags: Array
    read: Array

    @classmethod
    def of(cls, source: Source, times: Array) -> "EvenRecord | None":
        """The source as a record; None unless it is a long table on the same steps as the times."""
        table = source.part
        if not isinstance(table, Table) or not is_long(table):
            return None
        step = _common_step(table, times)
        if step is None:
            return None
        starts, values = _on_every_step(table, step, times[-1])
        pulse, rest = Table([0, step], [1, 0], "step"), None
        if table.interpolation == "linear":
            pulse = Table([0, step, 2 * step], [0, 1, 0])
            rest = (
                replace(source, part=Table(starts[:2].tolist(), [values[0], 0]))
                if values[0]
                else None
            )
            values = values[1:]

        silent = int(np.argmax(values != 0))
        later = times[times > starts[silent]]
        ages = later - starts[silent]
        if not ages.size or np.ptp(np.fmod(later, step)):
            return None
        if ages[-1] > _MOST_LAGS * ages.size * step:
            return None
        shortest = np.fmod(ages[0], step) or step
        read = np.round((ages - shortest) / step).astype(int)
        pulses = np.arange(read[-1] + 1)
        amplitudes = values[np.minimum(silent + pulses, values.size - 1)]
        return cls(replace(source, part=pulse), rest, amplitudes, shortest + step * pulses, read)

    def convolved(self, response: Sums, times: int) -> Sums:
        """The record's response, from the pulse's at the lags. Errors add up in size."""
        sizes = np.abs(self.amplitudes)
        errors = response.error, response.truncation, response.aliasing, response.irreducible
        error, truncation, aliasing, irreducible = (
            np.abs(self._convolution(sizes, each, times)) for each in errors
        )
        rounding = _FFT_ROUNDING * _norm(self.amplitudes) * _norm(response.values)
        felt = slice(times - self.read.size, None)
        error[felt] += rounding
        irreducible[felt] += rounding
        values = self._convolution(self.amplitudes, response.values, times)
        return Sums(values, error, truncation, aliasing, irreducible, response.settled)

    def _convolution(self, amplitudes: Array, response: Array, times: int) -> Array:
        length = 1 << (2 * amplitudes.size - 1).bit_length()
        spectrum = np.fft.rfft(response, length, axis=0)
        spectrum *= np.fft.rfft(amplitudes, length)[:, None, None]
        result = np.zeros((times, *response.shape[1:]))
        result[times - self.read.size :] = np.fft.irfft(spectrum, length, axis=0)[self.read]
        return result


def even_records(sources: Sources, times: Array) -> dict[Source, EvenRecord]:
    """The switched sources that can be convolved, each with its record."""
    found = {source: EvenRecord.of(source, times) for source in sources.switched}
    return {source: record for source, record in found.items() if record}


def _common_step(table: Table, times: Array) -> float | None:
    """By Euclid's rule, the longest step that divides the rows' widths and the times' gaps.

    None if there would be too many steps, as there are unless the spacings are exact.
    """
    starts, values, slopes = table.segments
    begins = starts[np.argmax((values != 0) | (slopes != 0))]
    gaps = np.append(np.diff(starts), np.diff(times[times > begins]))
    most_steps = starts.size + _MOST_LAGS * times.size
    while (step := gaps.min()) * most_steps > min(starts[-1], times[-1]) - starts[0]:
        remainders = np.fmod(gaps, step)
        if not remainders.any():
            return None if np.ptp(np.fmod(starts, step)) else float(step)
        gaps = np.append(remainders[remainders > 0], step)
    return None


def _on_every_step(table: Table, step: float, until: float) -> tuple[Array, Array]:
    """The times and values, with missing rows filled in."""
    starts, values, slopes = table.segments
    needed = (min(starts[-1], until + step) - starts[0]) // step + 1
    filled = starts[0] + step * np.arange(max(needed, 2))
    row = np.searchsorted(starts, filled, side="right") - 1
    return filled, values[row] + slopes[row] * (filled - starts[row])


def _norm(series: Array) -> Array:
    """The 2-norm along the first axis, without underflow."""
    return np.hypot.reduce(series, axis=0, initial=0.0)
