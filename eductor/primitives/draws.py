"""Random reals that are functions of a seed and some coordinates.

`stir` folds one whole number into a 64-bit key, by a step of SplitMix64. `uniform` and `normal`
turn a key into a real. They use only integer operations, IEEE arithmetic and `sqrt`, so they
vectorise, and give the same bits on every engine and machine.
"""

import math
from collections.abc import Callable, Sequence

from eductor.primitives.maths import whole_to_integer
from eductor.primitives.row import Case, Fault, Machine, Primitive, exactly, expect, real_literal
from eductor.values import Kind, Value, describe

INTEGER, REAL = Kind.INTEGER, Kind.REAL

_MASK = 2**64 - 1
_GAMMA = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31
# These keep a normal apart from the uniform that has the same key.
_RADIUS_SALT, _ANGLE_SALT = 0x243F6A8885A308D3, 0x13198A2E03707344

_BITS_OF_ONE = 0x3FF << 52
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_ROOT_HALF = math.sqrt(0.5)
_LOG_TWO = 0.6931471805599453
# Taylor series in the square of the argument, highest term first: 2 atanh(s) / s, and sin(a) / a.
_LOG_SERIES = [2 / n for n in range(21, 0, -2)]
_SINE_SERIES = [(-1) ** (n // 2) / math.factorial(n) for n in range(21, 0, -2)]


def _signed(bits: int) -> int:
    return ((bits + 2**63) & _MASK) - 2**63


def _mix(bits: int) -> int:
    bits &= _MASK
    for shift, factor in _ROUNDS:
        bits = (bits ^ bits >> shift) * factor & _MASK
    return bits ^ bits >> _LAST_SHIFT


def _stir(key: int, number: Value) -> int:
    if type(number) is float and number.is_integer():
        number = int(number)
    if type(number) is not int:
        raise Fault(f"a seed and its coordinates are whole numbers, but one is {describe(number)}")
    if number != _signed(number):
        data = number.to_bytes(8 * (number.bit_length() // 64 + 1), "little", signed=True)
        for start in range(8, len(data), 8):
            key = _mix(key ^ _GAMMA ^ int.from_bytes(data[start : start + 8], "little"))
    return _signed(_mix(key + (number + 1) * _GAMMA))


def _uniform(key: int) -> float:
    """The middle of one of 2 ** 52 equal parts of the interval, so it is never 0 or 1."""
    return (((key & _MASK) >> 12) + 0.5) * 2.0**-52


def _normal(key: int) -> float:
    """The Box-Muller transform."""
    fraction, exponent = math.frexp(_uniform(_mix(key ^ _RADIUS_SALT)))
    if fraction < _ROOT_HALF:
        fraction, exponent = 2 * fraction, exponent - 1
    logarithm = exponent * _LOG_TWO + _odd_series(_LOG_SERIES, (fraction - 1) / (fraction + 1))
    angle = (_uniform(_mix(key ^ _ANGLE_SALT)) - 0.5) * math.pi
    return math.sqrt(-2 * logarithm) * _odd_series(_SINE_SERIES, angle)


def _odd_series(coefficients: Sequence[float], x: float) -> float:
    square, total = x * x, coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total * x


def _llvm_mix(m: Machine, bits: str) -> str:
    def shifted_in(bits: str, shift: int) -> str:
        return m.emit(f"xor i64 {bits}, {m.emit(f'lshr i64 {bits}, {shift}')}")

    for shift, factor in _ROUNDS:
        bits = m.emit(f"mul i64 {shifted_in(bits, shift)}, {_signed(factor)}")
    return shifted_in(bits, _LAST_SHIFT)


def _llvm_stir(m: Machine, key: str, integer: str) -> str:
    step = m.emit(f"mul i64 {m.emit(f'add i64 {integer}, 1')}, {_signed(_GAMMA)}")
    return _llvm_mix(m, m.emit(f"add i64 {key}, {step}"))


def _llvm_stir_real(m: Machine, key: str, real: str) -> str:
    m.require(m.emit(f"fcmp oeq double {real}, {m.call('llvm.trunc.f64', real)}"))
    return _llvm_stir(m, key, whole_to_integer(m, real))


def _llvm_uniform(m: Machine, key: str) -> str:
    bits = m.emit(f"or i64 {m.emit(f'lshr i64 {key}, 12')}, {_BITS_OF_ONE}")
    from_one_to_two = m.emit(f"bitcast i64 {bits} to double")
    return m.emit(f"fsub double {from_one_to_two}, {real_literal(1 - 2.0**-53)}")


def _llvm_normal(m: Machine, key: str) -> str:
    def salted(salt: int) -> str:
        return _llvm_uniform(m, _llvm_mix(m, m.emit(f"xor i64 {key}, {salt}")))

    logarithm = _llvm_log(m, salted(_RADIUS_SALT))
    radius = m.call("llvm.sqrt.f64", m.emit(f"fmul double {logarithm}, -2.0"))
    centred = m.emit(f"fsub double {salted(_ANGLE_SALT)}, 0.5")
    angle = m.emit(f"fmul double {centred}, {real_literal(math.pi)}")
    return m.emit(f"fmul double {radius}, {_llvm_odd_series(m, _SINE_SERIES, angle)}")


def _llvm_log(m: Machine, real: str) -> str:
    bits = m.emit(f"bitcast double {real} to i64")
    exponent = m.emit(f"ashr i64 {m.emit(f'sub i64 {bits}, {_BITS_OF_ROOT_HALF}')}, 52")
    scaled = m.emit(f"sub i64 {bits}, {m.emit(f'shl i64 {exponent}, 52')}")
    fraction = m.emit(f"bitcast i64 {scaled} to double")
    below, above = (m.emit(f"{operation} double {fraction}, 1.0") for operation in ("fsub", "fadd"))
    rest = _llvm_odd_series(m, _LOG_SERIES, m.emit(f"fdiv double {below}, {above}"))
    twos = m.emit(f"sitofp i64 {exponent} to double")
    return m.emit(f"fadd double {m.emit(f'fmul double {twos}, {real_literal(_LOG_TWO)}')}, {rest}")


def _llvm_odd_series(m: Machine, coefficients: Sequence[float], x: str) -> str:
    square, total = m.emit(f"fmul double {x}, {x}"), real_literal(coefficients[0])
    for coefficient in coefficients[1:]:
        product = m.emit(f"fmul double {total}, {square}")
        total = m.emit(f"fadd double {product}, {real_literal(coefficient)}")
    return m.emit(f"fmul double {total}, {x}")


def _on_key(name: str, function: Callable[..., Value], *cases: Case) -> Primitive:
    def meaning(key: Value, *others: Value) -> Value:
        expect(name, "an integer", lambda value: type(value) is int, key)
        return function(key, *others)

    return Primitive(name, exactly(len(cases[0].operands)), meaning, cases, spreads=True)


OPERATORS = {
    "stir": _on_key(
        "stir",
        _stir,
        Case((INTEGER, INTEGER), INTEGER, _llvm_stir),
        Case((INTEGER, REAL), INTEGER | Kind.ERROR, _llvm_stir_real),
    ),
    "uniform": _on_key("uniform", _uniform, Case((INTEGER,), REAL, _llvm_uniform)),
    "normal": _on_key("normal", _normal, Case((INTEGER,), REAL, _llvm_normal)),
}
FUNCTIONS: list[Primitive] = []
