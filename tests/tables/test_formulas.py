"""Formulas mean what they mean in R, and nothing else."""

import numpy as np
import pandas as pd
import pytest

from robmix._tables.formula import parse
from robmix._tables.inputs import Roles, formula_inputs, new_rows
from robmix._tables.table import read_table

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "y": rng.normal(size=40),
        "x": rng.uniform(1, 2, 40),
        "z": rng.normal(size=40),
        "g": rng.choice(list("abc"), 40),
        "h": rng.choice(["u", "v"], 40),
        "code": rng.choice([2, 10, 1], 40),
    }
)
FORMULAS = [
    "y ~ x + g",
    "y ~ .",
    "y ~ . - code - h",
    "y ~ x * g",
    "y ~ g * h",
    "y ~ x:g",
    "y ~ g + g:x",
    "y ~ 0 + x + g + h",
    "y ~ g * x - 1",
    "y ~ (x + z + g)^2 - x:z",
    "y ~ factor(code) + log(x) + sqrt(abs(z))",
    "y ~ relevel(factor(g), ref = 'c') * x + factor(code, levels = c(10, 1, 2))",
    "y ~ I(-x^2 / (1 + x) - 2 * z) + scale(z) + exp(-x)",
]


@pytest.fixture
def table(tmp_path):
    def make(frame=FRAME):
        frame.to_csv(tmp_path / "data.csv", index=False)
        return read_table(tmp_path / "data.csv")

    return make


def learn(formula, table):
    return formula_inputs(formula, table, Roles())


def matrix(formula, table):
    inputs = learn(formula, table)
    return pd.DataFrame(inputs.X, columns=inputs.design.terms)


def test_the_matrix_is_that_of_r(table, run_r):
    code = """lapply(formulas, function(f) {
        m <- model.matrix(as.formula(f), data.frame(frame))
        unname(m[, colnames(m) != "(Intercept)"])})"""
    expected = run_r("stats", code, formulas=FORMULAS, frame=FRAME.to_dict("list"))
    for formula, theirs in zip(FORMULAS, expected, strict=True):
        np.testing.assert_allclose(matrix(formula, table()), theirs, atol=1e-12, err_msg=formula)


def test_terms_are_named_after_the_files_columns(table):
    frame = FRAME.rename(columns={"x": "Unit Price", "z": "weight (kg)"})
    found = matrix("Y ~ poly(unit price, 2) + `weight (kg)`:h + C(code)", table(frame))
    assert list(found) == [
        *("Unit Price", "I(Unit Price^2)", "code[2]", "code[10]"),
        *("weight (kg):h[u]", "weight (kg):h[v]"),
    ]


@pytest.mark.parametrize("written", ["`a-b`", "'a-b'", '"a-b"', "Q('a-b')", 'Q("a-b")'])
def test_a_name_with_signs_may_be_quoted(table, written):
    found = matrix(f"y ~ log({written})", table(FRAME.rename(columns={"x": "a-b"})))
    np.testing.assert_allclose(found["log(a-b)"], np.log(FRAME["x"]))


def test_a_dot_passes_over_subjects_offsets_and_trials(table):
    found = learn("cbind(y, z) ~ . + offset(log(x)) + offset(2 * x) | code", table())
    assert found.design.terms == ["g[b]", "g[c]", "h[v]"]
    np.testing.assert_allclose(found.extras["offset"], np.log(FRAME.x) + 2 * FRAME.x)
    np.testing.assert_allclose(found.extras["trials"], FRAME.y + FRAME.z)
    assert found.extras["groups"].tolist() == FRAME.code.tolist()


def test_gates_share_the_lines_columns_and_add_their_own(table):
    design = formula_inputs("y ~ x + C(g, ref='c')", table(), Roles(), "~ g + log(x)").design
    assert design.terms == ["x", "g[a]", "g[b]", "log(x)"]
    assert list(design.features.values()) == [design.terms[:3], design.terms[1:]]
    for gates in "~ z - 1", "~ offset(z)", "y ~ z", "~ z | g":
        with pytest.raises(ValueError, match="take only predictors"):
            parse("y ~ x", gates=gates)


def test_new_rows_get_the_fitted_levels_and_centres(table):
    fitted = learn("y ~ scale(x) + center(z) * g", table())
    _, X = new_rows(fitted.design, table(FRAME.iloc[3:4, ::-1]), "raise")
    assert (fitted.X[3:4] == X).all()


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ __import__('os').mkdir('{}')",
        "y ~ I(open('{}', 'w'))",
        "y ~ {{open('{}', 'w')}}",
        "y ~ np.save(x)",
        "y ~ x.sum()",
        "y ~ log(x).real",
        "y ~ I(x[0])",
        "y ~ I(lambda: x)",
        "eval(y) ~ x",
    ],
)
def test_code_is_refused(tmp_path, formula):
    with pytest.raises(ValueError, match="Formula"):
        parse(formula.format(tmp_path / "ran"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y = x", '"=" is not allowed'),
        ("y", 'expected "~"'),
        ("y ~ x +", "expected a column at the end"),
        ("y ~ x^2", r"write I\(x\^2\)"),
        ("y ~ C(g, ref='d')", '"d" cannot be the reference of "g".*"a", "b", "c"'),
        ("y ~ C(g, levels=['c', 'a'])", 'levels of "g" lack "b"'),
        ("y ~ C(g, 'c')", "expected ref='a' or levels="),
        ("y ~ x + y", "on both sides"),
        ("y ~ x + (1 | g)", "no random effects"),
        ("y ~ x | g + h", "takes one column of subjects"),
        ("y ~ x | log(code)", "takes one column of subjects"),
        ("y ~ x - offset(z)", "stands by itself among"),
        ("y ~ (x + offset(z)) * g", "stands by itself among"),
        ("y ~ cbind(x, z)", "stands by itself as the response"),
        ("y ~ . - cod", 'no column "cod". Did you mean "code"'),
        ("y ~ log(z)", r'line \d+: log\(z\) has no finite value where "z" is -'),
        ("y ~ log(g)", 'line 2, column "g": "." is not a number'),
        ("g ~ x", 'line 2, column "g": "." is not a number'),
        ("y ~ C(x)", "40 categories in 40 rows"),
        ("y ~ I(x * 9^9^9^9)", "no finite value"),
        ("y ~ " + "(" * 5000 + "x" + ")" * 5000, "the limit is 30"),
        ("y ~ I(" + "-" * 5000 + "x)", "the limit is 100"),
        ("y ~ " + "*".join(f"log(x + {j})" for j in range(40)), "the limit is 500"),
        ("y ~ " + "x + " * 9000 + "x", "the limit is 20,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_formula_is_explained(table, formula, message):
    with pytest.raises(ValueError, match=message):
        matrix(formula, table())


@pytest.mark.parametrize("strays", [1, 39])
def test_words_never_turn_numbers_into_categories(table, strays):
    frame = FRAME.astype({"code": str})
    frame.loc[40 - strays :, "code"] = "two"
    with pytest.raises(ValueError, match=f'line {42 - strays}, column "code": "two" is not'):
        learn("y ~ code", table(frame))


def test_levels_are_limited_and_doubtful_ones_are_named(table):
    many = pd.DataFrame({"y": range(804), "g": [f"g{row % 201}" for row in range(804)]})
    with pytest.raises(ValueError, match=r"201 categories.*the limit is 200"):
        learn("y ~ g", table(many))
    misspelt = table(FRAME.assign(g=["A", *FRAME["g"][1:]]))
    learn("y ~ g", misspelt)
    assert "differ only in case" in misspelt.notes[0] and 'rows have "A"' in misspelt.notes[1]
