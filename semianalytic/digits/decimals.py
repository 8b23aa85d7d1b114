"""A value in decimal digits, of which only the right ones are kept."""

import math
from decimal import Context, Decimal


def right_digits(text: str, error: float, digits: int) -> Decimal:
    """At most `digits` + 1 digits, to the last place where the error is under 1/4 of a unit."""
    value = Decimal(text)
    if not 0 < error < math.inf:  # nothing has reached this value yet, or nothing is known of it
        return Context(prec=digits + 1).create_decimal(value)
    place = math.ceil(math.log10(4 * error))
    if value:
        place = max(place, value.adjusted() - digits)
    unit = Decimal((0, (1,), place))
    rounded = value.quantize(unit, context=Context(prec=digits + 3))
    return rounded if rounded else rounded.copy_abs()


def half_unit(value: Decimal) -> float:
    """What rounding to its last place may have cost. A plain 0 is exact."""
    return 0.0 if str(value) == "0" else 0.5 * 10.0 ** int(value.as_tuple().exponent)
