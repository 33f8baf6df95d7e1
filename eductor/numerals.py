"""Integers of any length, to and from decimal digits.

Python's own conversions take quadratic time, and so refuse long numbers under a limit that belongs
to the whole process. These split a long number in halves, and leave that limit alone.
"""

from functools import cache

# The lowest limit that a process can set is 640 digits.
_SHORT_DIGITS = 600
_SHORT_BITS = 1900


def parse_integer(digits: str) -> int:
    """The integer that a run of decimal digits spells. A sign may come first."""
    if len(digits) <= _SHORT_DIGITS:
        return int(digits)
    magnitude = digits[1:] if digits[0] in "+-" else digits
    if not magnitude.isdecimal():
        raise ValueError(f"not a decimal integer: {digits[:20]!r}...")

    @cache
    def power_of_five(exponent: int) -> int:
        return int(5**exponent)

    def parse(part: str) -> int:
        if len(part) <= _SHORT_DIGITS:
            return int(part)
        half = len(part) // 2
        # 10**n is 5**n << n, and the smaller factor multiplies faster.
        return (parse(part[:-half]) * power_of_five(half) << half) + parse(part[-half:])

    return -parse(magnitude) if digits[0] == "-" else parse(magnitude)


def format_integer(n: int) -> str:
    """The decimal digits of an integer, after a `-` if it is negative."""
    if n.bit_length() <= _SHORT_BITS:
        return str(n)
    # Splitting in binary is free, and `decimal` joins the halves with a fast multiplication.
    from decimal import MAX_EMAX, MAX_PREC, Context, Decimal

    exact = Context(prec=MAX_PREC, Emax=MAX_EMAX)

    @cache
    def power_of_two(exponent: int) -> Decimal:
        return exact.power(2, exponent)

    def convert(part: int, bits: int) -> Decimal:
        if bits <= _SHORT_BITS:
            return Decimal(part)
        half = bits // 2
        high, low = part >> half, part & ((1 << half) - 1)
        return exact.fma(convert(high, bits - half), power_of_two(half), convert(low, half))

    return ("-" if n < 0 else "") + str(convert(abs(n), n.bit_length()))
