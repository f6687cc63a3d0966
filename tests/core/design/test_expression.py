import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearcast import InputError
from wearcast.design import Expression

VALUES = {"x": 1.75, "y": -0.5}
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
OPERATORS = {
    "+": (SUM, np.add),
    "-": (SUM, np.subtract),
    "*": (PRODUCT, np.multiply),
    "/": (PRODUCT, np.divide),
}


def bracketed(term, least):
    return term[0] if term[1] >= least else f"({term[0]})"


@np.errstate(all="ignore")
def combined(kind, left, right):
    """Terms are (text with no more brackets than it needs, precedence, value)."""
    if kind in OPERATORS:
        rank, function = OPERATORS[kind]
        return (
            f"{bracketed(left, rank)} {kind} {bracketed(right, rank + 1)}",
            rank,
            function(left[2], right[2]),
        )
    if kind in ("^", "**"):
        return f"{bracketed(left, ATOM)}{kind}{bracketed(right, SIGN)}", POWER, np.power(left[2], right[2])
    if kind == "negative":
        return f"-{bracketed(left, SIGN)}", SIGN, -left[2]
    if kind == "max":
        return f"max({left[0]}, {right[0]})", ATOM, np.maximum(left[2], right[2])
    return f"{kind}({left[0]})", ATOM, getattr(np, kind)(left[2])


terms = st.recursive(
    st.sampled_from(list(VALUES)).map(lambda name: (name, ATOM, VALUES[name]))
    | st.floats(0, 1e30).map(lambda number: (repr(number), ATOM, number)),
    lambda inner: st.builds(
        combined, st.sampled_from([*OPERATORS, "^", "**", "negative", "max", "sqrt", "sin"]), inner, inner
    ),
    max_leaves=12,
)


@settings(max_examples=300)
@given(terms)
def test_any_formula_has_the_value_of_its_tree(term):
    np.testing.assert_allclose(Expression(term[0])(**VALUES), term[2], rtol=1e-9)


@settings(max_examples=300)
@given(
    st.text() | st.lists(st.sampled_from([*"xy12.e()+-*/^,<=>'\" [_", "min(", "sqrt(", "**"])).map("".join)
)
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        expression = Expression(text)
    except InputError:
        return
    assert np.asarray(expression(**dict.fromkeys(expression.names, 2.0))).dtype == float


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("min(3, x, 2) + hypot(1, 2, 2)", 4.75),
        ("atan2(1, 0) / pi + log(exp(2)) + log10(1e3)", 5.5),
        ("3 × x − .25", 5),
        ("x <= 2", -0.25),
        ("x ≥ 2", 0.25),
        ("9^9^9^9", math.inf),
        ("+".join("1" * 4000), 4000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(text, value):
    assert Expression(text)(**VALUES) == pytest.approx(value)


def test_equality_passes_only_a_comparison_that_allows_it():
    assert [Expression(f"x {sign} 1.75")(**VALUES) > 0 for sign in ("<=", ">=", "<", ">")] == [0, 0, 1, 1]


def test_any_name_can_be_an_input():
    expression = Expression("'oil temp' * lambda + self + σ")
    assert expression.names == ("oil temp", "lambda", "self", "σ")
    assert expression(**dict.fromkeys(expression.names, np.array([1, 2]))).tolist() == [3, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "but has its end"),
        ("2 x", "an operator .* at character 3"),
        ("(x", r"needs '\)'"),
        ("x.real", "an operator"),
        ("x[0]", "an operator"),
        ("x if y else 1", "an operator"),
        ("x == 1", "an operator"),
        ("__import__('math')", "unknown function '__import__'"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("sqrt(x, y)", "one argument, not 2"),
        ("min(x)", "two arguments or more"),
        ("atan2(1, 2, 3)", "two arguments, not 3"),
        ("0 < x < 1", "one comparison"),
        ("1e999", "too large"),
        ("xx", "unknown name 'xx'; did you mean 'x'"),
        ("(" * 51 + "x" + ")" * 51, "nested more than 50"),
        ("-" * 5000 + "x", "nested more than 50"),
        ("2^" * 3000 + "x", "nested more than 50"),
        ("abs(" * 1000, "nested more than 50"),
        ("x+" * 5000 + "x", "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)(**VALUES)
