import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from quakecube.analysis.formulas.expression import Name, evaluate, parse, substitute
from quakecube.studies.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*x**2/4 - 1", 4.5),
        ("-x**2", -9),
        ("2*x^2 + 1", 19),
        ("2**-1", 0.5),
        ("２×ｘ² − 1", 17),
        ("sqrt(x)*exp(1) + log(x) - ln(x) + log10(100)", math.sqrt(3) * math.e + 2),
        ("sin(x)**2 + cos(x)**2 + atan(tan(1)) + tanh(0) + abs(-x)", 5),
        ("min(x, 2, 5) + max(x, 4)", 6),
        ("where(x > 2, 10, 20) + (x == 3) + (x != 3)", 11),
        ("1 < x ≤ 3 and not x >= 4 or x < 0", 1),
        ("x\n + 1", 4),
        ("0.1*x == 0.3 and 0.1*x <= 0.3 and not 0.1*x > 0.3", 1),
        ("9**9**9**9", math.inf),
        ("1/(x - 3)", math.inf),
    ],
)
def test_arithmetic(text, value):
    assert_allclose(evaluate(parse(text), {"x": 3.0}), value, rtol=1e-15)


def test_a_missing_value_meets_neither_a_condition_nor_its_opposite():
    values = {"m": np.array([6, 8, np.nan])}
    assert_array_equal(evaluate(parse("not m > 7"), values), [1, 0, np.nan])
    assert_array_equal(evaluate(parse("m != 6"), values), [0, 1, np.nan])
    assert_array_equal(evaluate(parse("m > 7 or 1 > 0"), values), [1, 1, 1])
    assert_array_equal(evaluate(parse("m > 7 and 1 < 0"), values), [0, 0, 0])
    assert_array_equal(evaluate(parse("where(m > 7, 1, 2)"), values), [2, 1, np.nan])


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("open(x)", "'open' is not a function"),
        ("np.sqrt(x)", "attribute '.sqrt'"),
        ("x.real", "attribute '.real'"),
        ("x[0]", "index"),
        ("lambda: 1", "'lambda'"),
        ("2*lambda", "reserved word"),
        ("[a for a in x]", "comprehension"),
        ("a if x else b", "where"),
        ("(a > 1) & (b > 1)", "write 'and'"),
        ("x in (1, 2)", "'in'"),
        ("0,5*x", "decimals with a point"),
        ("x == 5%", "0.05"),
        ("gamma = 1", "write =="),
        ("x # + 1", "comment"),
        ("2(x + 1)", "product"),
        ("x + 'a'", "text"),
        ("True", "True"),
        ("1j", "1j"),
        ("1e999", "too large"),
        ("sqrt(1, 2)", "takes 1"),
        ("max(x)", "2 or more"),
        ("at(x + 1, y=1)", "write 'at'"),
        ("", "empty"),
        ("x+" * 1000 + "x", "2,000 characters"),
        ("-" * 1500 + "x", "50 deep"),
        ("(" * 500 + "x" + ")" * 500, "50 deep"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_outside_the_language_is_refused_by_name(text, says):
    with pytest.raises(InputError, match=says):
        parse(text)


def test_definitions_cannot_multiply_the_size_without_limit():
    def double(times):
        tree = Name("x")
        for _ in range(times):
            tree = substitute(parse("a + a"), {"a": tree})
        return tree

    assert evaluate(double(5), {"x": 1.0}) == 32
    with pytest.raises(InputError, match="1,000 parts"):
        double(40)


@given(st.text("x1.+-*/^()<=>, '\\\0[]:andotmx", max_size=12))
def test_any_text_is_a_tree_or_an_input_error(text):
    try:
        tree = parse(text)
    except InputError:
        return
    assert substitute(tree, {}) == tree


def test_at_takes_a_negative_value():
    assert parse("at(slip, slope=-0.1)") == Name("slip", (("slope", -0.1),))
