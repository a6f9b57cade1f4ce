"""Print as many digits as an interval supports."""

import decimal
import math
from decimal import Decimal

_EXACT = decimal.Context(prec=800)


def _rounded(x: float, place: int, rounding: str, scientific: bool) -> str:
    if math.isinf(x):
        return str(x)
    number = Decimal(repr(x)).quantize(Decimal((0, (1,), place)), rounding, _EXACT)
    if not number:
        return "0"
    return f"{number:e}" if scientific else f"{number:f}"


def digits(estimate: float, low: float, high: float, side: str) -> tuple[str, str, str]:
    """Two digits of the distance from the estimate to an end. The ends round outward."""
    gaps = {"lower": [estimate - low], "upper": [high - estimate]}.get(
        side, [(high - low) / 2, estimate - low, high - estimate]
    )
    reach = next((abs(gap) for gap in gaps if 0 < abs(gap) < math.inf), None)
    if reach is None or math.isinf(estimate):
        return repr(estimate), repr(low), repr(high)
    place = math.floor(math.log10(reach)) - 1
    size = max(abs(estimate), reach)
    scientific = size < 1e-5 or size >= 1e15 or place > 3

    def end(x: float, rounding: str, estimated: bool) -> str:
        return _rounded(x, place, rounding, scientific) if estimated else repr(x).removesuffix(".0")

    middle = _rounded(estimate, place, decimal.ROUND_HALF_EVEN, scientific)
    return (
        f"{estimate:.2g}" if middle == "0" and estimate else middle,  # Only 0 prints as 0.
        end(low, decimal.ROUND_FLOOR, side != "upper"),
        end(high, decimal.ROUND_CEILING, side != "lower"),
    )


def percent(probability: float) -> str:
    return f"{Decimal(repr(probability)).scaleb(2, _EXACT):f}%"
