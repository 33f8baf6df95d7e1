import sys

import pytest

from eductor.numerals import format_integer, parse_integer


@pytest.fixture
def lowest_digit_limit():
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(640)
    yield
    assert sys.get_int_max_str_digits() == 640
    sys.set_int_max_str_digits(before)


@pytest.mark.parametrize(
    "n", [0, -7, 2**1900, -(2**1901), 10**600, 10**601 - 1, -(7**5000)], ids=int.bit_length
)
def test_agrees_with_python(n):
    assert format_integer(n) == str(n)
    assert parse_integer(str(n)) == n


def test_a_million_digits_leave_the_limit_alone(lowest_digit_limit):
    digits = "1234567890" * 100_000
    n = parse_integer(digits)
    assert n * (10**10 - 1) == 1234567890 * (10**1_000_000 - 1)
    assert format_integer(n) == digits


def test_a_sign_among_the_digits_is_refused():
    with pytest.raises(ValueError, match="not a decimal integer"):
        parse_integer("1" * 500 + "-" + "1" * 499)
