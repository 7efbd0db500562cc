"""Elementary functions on whole vectors. Left to itself, LLVM calls libm one value at a time."""

import functools
import math
from collections.abc import Sequence

from .vector import DOUBLE, INT64, Vector, bits_of, declared

# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_MANTISSA = 2**52 - 1
_BIAS = 1023

# Constants in pieces whose products with a small whole number are exact (Cody and Waite 1980).
_LN2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_HALF_PI = (1.57079632673412561417e00, 6.07710050630396597660e-11, 2.02226624879595063154e-21)

_EXP_SERIES = [1 / math.factorial(k) for k in range(12)]
_EXPM1_SERIES = [1 / math.factorial(k + 1) for k in range(13)]
_SIN_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
_COS_SERIES = [(-1) ** k / math.factorial(2 * k) for k in range(9)]
_LOG_SERIES = [2 / (2 * k + 1) for k in range(10)]


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Estrin's scheme: a few more products than Horner's, and a third of the latency."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 3:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return functools.reduce(lambda high, low: low + high * x, reversed(terms))


def _reduce(x: Vector, unit: Sequence[float]) -> tuple[Vector, Vector]:
    """The nearest multiple of `unit`, in the low bits of an integer, and what is left."""
    shifted = x * (1 / sum(unit)) + _ROUNDER
    multiple = shifted - _ROUNDER
    for piece in unit:
        x = x - multiple * piece
    return shifted.as_bits(), x


def _split_exponential(x: Vector, clamp: float) -> tuple[Vector, Vector]:
    multiple, rest = _reduce(x.at_least(-clamp).at_most(clamp), _LN2)
    return ((multiple + _BIAS) << 52).as_real(), rest


def exp(x: Vector, clamp: float = 708.0) -> Vector:
    """Relative error below 2e-14. The argument is clamped, because trial stages overflow."""
    power_of_two, rest = _split_exponential(x, clamp)
    return _polynomial(rest, _EXP_SERIES) * power_of_two


def expm1(x: Vector) -> Vector:
    power_of_two, rest = _split_exponential(x, 708.0)
    return rest * _polynomial(rest, _EXPM1_SERIES) * power_of_two + (power_of_two - 1)


def binary_exponent(x: Vector) -> Vector:
    """floor(log2(x)) for positive x, without the conversion that AVX2 lacks."""
    return ((x.as_bits() >> 52) | bits_of(2.0**52)).as_real() - (2.0**52 + _BIAS)


def rough_inverse(x: Vector) -> Vector:
    """1 / x within 13%, for positive x: a float's bits are nearly its logarithm."""
    return (2 * bits_of(1.0) - x.as_bits()).as_real()


def log(x: Vector) -> Vector:
    root_half = bits_of(math.sqrt(0.5))
    shifted = x.as_bits() + (bits_of(1.0) - root_half)
    mantissa = ((shifted & _MANTISSA) + root_half).as_real()
    ratio = (mantissa - 1) / (mantissa + 1)
    value = ratio * _polynomial(ratio * ratio, _LOG_SERIES)
    value = value + binary_exponent(shifted.as_real()) * math.log(2)
    outside = x.equals(0).select(x.like(-math.inf), (x > 0).select(x, x.like(math.nan)))
    return ((x > 0) & (x < math.inf)).select(value, outside)


def power(base: Vector, exponent: Vector) -> Vector:
    """As in C, a negative base needs a whole exponent."""
    size = exp(exponent * log(abs(base)).at_least(-1e300))
    half = exponent * 0.5
    signed = half.intrinsic("floor").equals(half).select(size, -size)
    is_whole = exponent.intrinsic("floor").equals(exponent)
    return (base < 0).select(is_whole.select(signed, base.like(math.nan)), size)


def sin(x: Vector, quarter_turns: int = 0) -> Vector:
    multiple, rest = _reduce(x, _HALF_PI)
    quadrant = multiple + quarter_turns
    square = rest * rest
    sine, cosine = rest * _polynomial(square, _SIN_SERIES), _polynomial(square, _COS_SERIES)
    value = (quadrant & 1).equals(0).select(sine, cosine)
    return (quadrant & 2).equals(0).select(value, -value)


def cos(x: Vector) -> Vector:
    return sin(x, quarter_turns=1)


def tanh(x: Vector) -> Vector:
    excess = expm1(x * 2)
    return excess / (excess + 2)


def by_libm(name: str, *arguments: Vector) -> Vector:
    """A rarely used function, one lane at a time."""
    builder, result = arguments[0].builder, arguments[0].value
    function = declared(builder.module, name, DOUBLE, [DOUBLE] * len(arguments))
    for lane in map(INT64, range(arguments[0].width)):
        scalars = [builder.extract_element(argument.value, lane) for argument in arguments]
        result = builder.insert_element(result, builder.call(function, scalars), lane)
    return Vector(builder, result)
