"""Parse a formula in R's notation. It is never handed to Python, so it cannot run code."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from robmix._tables.cells import name_key, number_text, quoted, tidy
from robmix._tables.limits import MAX_FORMULA, MAX_NESTING, MAX_TERMS, check_limit

TRANSFORMS = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "I": np.positive,
}
CENTRINGS = ("center", "scale")  # they remember the fitted rows' mean and standard deviation
CATEGORY = "C"
_ALIASES = {
    **dict.fromkeys(("factor", "as.factor", "relevel"), CATEGORY),
    **{f"np.{f}": f for f in TRANSFORMS},
}
PER_ROW = {"groups": "| id", "offset": "offset()", "trials": "cbind()"}  # and how a formula says it
_MISPLACED = {
    "offset": "offset() stands by itself among the lines' terms, as in y ~ x + offset(log(t))",
    "cbind": "cbind() stands by itself as the response, as in cbind(yes, no) ~ x",
}
_MAX_DEGREE = 10
_MAX_OPERATIONS = 100

_WORD = r"[^-\s~+*/:^(),`'\"=;\[\]{}|<>!&\\]+"
# A shell runs what stands in backticks, so a name may also be quoted, or written as in patsy.
_QUOTED = r"""`[^`]+`|"[^"]+"|'[^']+'"""
_TOKEN = re.compile(
    rf"\s*(?:(?P<quoted>{_QUOTED})|Q\((?P<patsy>{_QUOTED})\)|(?P<sign>\*\*|[-~+*/:^(),|\[\]])"
    r"|(?<=[, ])(?P<option>ref|levels) ?="
    rf"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?=\s*(?:[-~+*/:^(),|\]]|$))"
    rf"|(?P<name>{_WORD}(?: +{_WORD})*))"
)
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}


class Node(NamedTuple):
    """A column, a number, or a function or sign with its arguments."""

    kind: str
    text: str = ""
    arguments: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    def columns(self) -> list[str]:
        return [node.text for node in self.walk() if node.kind == "column"]

    def label(self, context: int = 0) -> str:
        if not self.arguments:
            return self.text
        if self.kind not in _PRECEDENCE:
            return f"{self.kind}({self.arguments[0].label()})"
        rank, (*first, last) = _PRECEDENCE[self.kind], self.arguments
        sign = {"+": " + ", "-": " - ", "negative": "-"}.get(self.kind, self.kind)
        text = "".join(n.label(rank + (sign == "^")) for n in first) + sign + last.label(rank + 1)
        return f"({text})" if rank < context else text


Term = tuple[Node, ...]  # a product of variables; the empty one is the intercept


NO_RESPONSE = Node("nothing")  # that of clusters


class Order(NamedTuple):
    """What a formula says of a category's levels."""

    levels: tuple[str, ...] = ()  # all of them, in their order
    ref: str | None = None  # the baseline


class Formula(NamedTuple):
    response: Node
    terms: list[Term]  # main effects first
    intercept: bool
    mentioned: list[str]  # every column that is spelt out, also one that is subtracted
    orders: dict[str, Order]  # by column
    per_row: dict[str, Node]  # by the keys of `PER_ROW`
    has_dot: bool = False
    gates: list[Term] | None = None  # their own terms, if they have any

    @classmethod
    def plain(cls, response: str | None, columns: Sequence[str]) -> "Formula":
        """The columns as they are, whatever signs their names hold."""
        node = NO_RESPONSE if response is None else Node("column", response)
        terms: list[Term] = [(Node("column", name),) for name in columns]
        return cls(node, terms, True, [*node.columns(), *columns], {}, {})

    def variables(self) -> list[Node]:
        terms = [*self.terms, *(self.gates or ())]
        return list(dict.fromkeys(variable for term in terms for variable in term))

    def columns(self) -> list[str]:
        """The predictors' columns."""
        return list(dict.fromkeys(name for one in self.variables() for name in one.columns()))

    def parts(self, *wanted: str) -> dict[str, Node]:
        """Those that it has among "response" and the keys of `PER_ROW`."""
        every = {"response": self.response, **self.per_row}
        return {name: node for name, node in every.items() if name in wanted}

    def columns_of(self, *parts: str) -> list[str]:
        return list(
            dict.fromkeys(c for node in self.parts(*parts).values() for c in node.columns())
        )

    def with_columns(self, per_row: Mapping[str, str]) -> "Formula":
        """With columns that were named beside it."""
        for name in per_row.keys() & self.per_row.keys():
            raise ValueError(f"{name}= repeats the formula's {PER_ROW[name]}. Give one of them.")
        nodes = {name: Node("column", column) for name, column in per_row.items()}
        mentioned = [*self.mentioned, *per_row.values()]
        return self._replace(per_row=self.per_row | nodes, mentioned=mentioned)


def parse(text: str, names: Sequence[str] = (), gates: str | None = None) -> Formula:
    """`names` are the table's columns: they settle the spelling, and what the dot stands for."""
    if not isinstance(text, str):
        raise TypeError('The formula comes first, as text such as "y ~ x", and then the table.')
    if not isinstance(gates, str | None):
        raise TypeError(
            'gates= takes a formula such as "~ age + sex". For a list, use gate_features=.'
        )
    formula = _Parser(text, names).formula()
    apart = formula.columns_of("response", *PER_ROW)
    if formula.has_dot and formula.per_row:  # only now is it known what the dot passes over
        formula = _Parser(text, names, apart).formula()
    return formula if gates is None else _Parser(gates, names, apart).with_gates(formula)


def _unique(terms: list[Term]) -> list[Term]:
    first: dict[frozenset[Node], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    check_limit("The formula", len(first), MAX_TERMS, "terms or more")
    return list(first.values())


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    return _unique([tuple(dict.fromkeys(a + b)) for a, b in product(left, right)])


class _Parser:
    """Recursive descent: terms outside a function's brackets, arithmetic inside them."""

    def __init__(self, text: str, names: Sequence[str], apart: Sequence[str] = ()) -> None:
        check_limit("The formula", len(text), MAX_FORMULA, "characters")
        self.text = text
        self.spellings: dict[str, list[str]] = {}
        for name in names:
            self.spellings.setdefault(name_key(name), []).append(name)
        self.tokens: list[tuple[str, str]] = []
        self.depth = self.operations = 0
        self.intercept = True
        self.others: list[Term] = [(Node("column", name),) for name in names if name not in apart]
        self.per_row: dict[str, Node] = {}
        self.mentioned: list[str] = []
        self.orders: dict[str, Order] = {}
        rest, at = tidy(text), 0
        while at < len(rest):
            if not (found := _TOKEN.match(rest, at)):
                raise self.error(f"{quoted(rest[at:].strip()[0])} is not allowed")
            kind = str(found.lastgroup)
            if kind in ("quoted", "patsy"):
                self.tokens.append(("quoted", found[kind][1:-1]))
            else:
                self.tokens.append((kind, "^" if found[kind] == "**" else found[kind]))
            at = found.end()
        self.tokens = [("end", ""), *reversed(self.tokens)]
        self.has_dot = ("name", ".") in self.tokens

    def error(self, problem: str) -> ValueError:
        return ValueError(
            f'Formula {quoted(self.text)}: {problem}. Write it like "y ~ x + log(z) + group", '
            "with quotation marks round a name that holds signs: 'weight (kg)'."
        )

    def take(self, *signs: str) -> str | None:
        kind, text = self.tokens[-1]
        return self.tokens.pop()[1] if kind == "sign" and text in signs else None

    def unexpected(self, wanted: str) -> ValueError:
        kind, text = self.tokens[-1]
        return self.error(
            f"expected {wanted} {'at the end' if kind == 'end' else f'at {quoted(text)}'}"
        )

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(quoted(sign))
        self.depth += {"(": 1, ")": -1}.get(sign, 0)
        check_limit("The formula", self.depth, MAX_NESTING, "or more brackets within brackets")

    def calls(self, function: str) -> bool:
        """Takes the function's name, if it comes next."""
        return self.tokens[-2:] == [("sign", "("), ("name", function)] and bool(self.tokens.pop())

    def formula(self) -> Formula:
        response = self.successes() if self.calls("cbind") else self.sum()
        if not response.columns():
            raise self.error("the response names no column")
        self.expect("~")
        used = response.columns()
        self.others = [term for term in self.others if term[0].text not in used]
        terms = self.terms()
        if self.take("|"):
            group = self.per_row["groups"] = self.atom()
            if group.kind != "column" or self.tokens[-1][0] != "end":
                raise self.error('"|" takes one column of subjects, and comes last: y ~ x | id')
        found = self.intercept, self.mentioned, self.orders, self.per_row, self.has_dot
        return Formula(response, self.finished(terms, response), *found)

    def with_gates(self, lines: Formula) -> Formula:
        self.take("~")
        self.orders = lines.orders
        terms = self.terms()
        if self.per_row or not self.intercept or self.take("~", "|"):
            raise self.error('the gates keep their intercept, and take only predictors: "~ a + b"')
        return lines._replace(
            gates=self.finished(terms, lines.response),
            mentioned=lines.mentioned + self.mentioned,
            has_dot=lines.has_dot or self.has_dot,
        )

    def finished(self, terms: list[Term], response: Node) -> list[Term]:
        if self.tokens[-1][0] != "end":
            raise self.unexpected('"+"')
        if (response,) in terms:
            raise self.error(f"{quoted(response.label())} is on both sides")
        return sorted(terms, key=len)

    def successes(self) -> Node:
        self.expect("(")
        successes = self.sum()
        self.expect(",")
        failures = self.sum()
        self.expect(")")
        # With cbind(yes, n - yes), new rows need only n.
        less = failures.kind == "-" and failures.arguments[1] == successes
        trials = failures.arguments[0] if less else Node("+", "", (successes, failures))
        self.per_row["trials"] = trials
        return successes

    def terms(self) -> list[Term]:
        terms: list[Term] = []
        sign = self.take("+", "-") or "+"
        while True:
            if self.tokens[-1] in (("number", "0"), ("number", "1")):
                self.intercept = (self.tokens.pop()[1] == "1") == (sign == "+")
            elif sign == "+" and not self.depth and self.calls("offset"):
                offset, earlier = self.variable(self.bracketed()), self.per_row.get("offset")
                self.per_row["offset"] = Node("+", "", (earlier, offset)) if earlier else offset
            elif sign == "+":
                terms = _unique(terms + self.crossed())
            else:
                removed = set(map(frozenset, self.crossed()))
                terms = [term for term in terms if frozenset(term) not in removed]
            if not (sign := self.take("+", "-") or ""):
                return terms

    def crossed(self) -> list[Term]:
        terms = self.interaction()
        while self.take("*"):
            right = self.interaction()
            terms = _unique(terms + right + _cross(terms, right))
        if self.take("/"):
            raise self.error("to divide, write I(a / b); to nest, write a + a:b")
        return terms

    def interaction(self) -> list[Term]:
        terms = self.group()
        while self.take(":"):
            terms = _cross(terms, self.group())
        return terms

    def group(self) -> list[Term]:
        self.operations = 0
        if self.tokens[-1] == ("name", "."):
            self.tokens.pop()
            terms = self.others
        elif self.tokens[-1] == ("sign", "("):
            self.expect("(")
            terms = self.terms()
            if self.take("|"):
                raise self.error(
                    "there are no random effects; to put each subject on one line, write y ~ x | id"
                )
            self.expect(")")
        elif self.calls("poly"):
            terms = self.polynomial()
        elif self.tokens[-1][0] in ("name", "quoted"):
            terms = [(self.variable(self.atom(outermost=True)),)]
        else:
            raise self.unexpected("a column")
        if not self.take("^"):
            return terms
        if len(terms) == 1:  # R reads x^2 as x, and says nothing
            raise self.error("for a power, write I(x^2)")
        crossed = terms
        for _ in range(self.degree() - 1):
            crossed = _unique(crossed + _cross(crossed, terms))
        return crossed

    def variable(self, node: Node) -> Node:
        if not node.columns():
            raise self.error(f"{quoted(node.label())} names no column")
        return node

    def degree(self) -> int:
        if self.tokens[-1] not in [("number", str(d + 1)) for d in range(_MAX_DEGREE)]:
            raise self.unexpected(f"a whole number from 1 to {_MAX_DEGREE}")
        return int(self.tokens.pop()[1])

    def polynomial(self) -> list[Term]:
        self.expect("(")
        base = self.variable(self.sum())
        self.expect(",")
        powers = [Node("^", "", (base, Node("number", str(d + 1)))) for d in range(self.degree())]
        self.expect(")")
        linear = base if base.kind not in _PRECEDENCE else Node("I", "", (base,))
        return [(linear,), *((Node("I", "", (power,)),) for power in powers[1:])]

    def sum(self) -> Node:
        node = self.product()
        while sign := self.take("+", "-"):
            node = Node(sign, "", (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.power()
        while sign := self.take("*", "/"):
            node = Node(sign, "", (node, self.power()))
        return node

    def power(self) -> Node:
        self.operations += 1
        check_limit("A term of the formula", self.operations, _MAX_OPERATIONS, "or more operands")
        if self.take("-"):
            return Node("negative", "", (self.power(),))
        node = self.atom()
        return Node("^", "", (node, self.power())) if self.take("^") else node

    def atom(self, outermost: bool = False) -> Node:
        if self.tokens[-1] == ("sign", "("):
            return self.bracketed()
        if self.tokens[-1][0] in ("sign", "end"):
            raise self.unexpected("a column")
        kind, text = self.tokens.pop()
        if kind == "number":
            return Node("number", number_text(float(text)))
        if kind == "quoted" or self.tokens[-1] != ("sign", "("):
            alike = self.spellings.get(name_key(text), [])
            self.mentioned.append(alike[0] if len(alike) == 1 else text)
            return Node("column", self.mentioned[-1])
        if (function := _ALIASES.get(text, text)) in _MISPLACED:
            raise self.error(_MISPLACED[function])
        if function not in (*TRANSFORMS, *CENTRINGS, CATEGORY):
            known = ", ".join([*TRANSFORMS, *CENTRINGS, "poly", CATEGORY])
            raise self.error(f"{quoted(text)} is not one of the transforms ({known})")
        if function != CATEGORY:
            return Node(function, "", (self.bracketed(),))
        self.expect("(")
        argument = self.atom(outermost)
        if argument.kind == CATEGORY:  # R's relevel(factor(g), ref = "b")
            (argument,) = argument.arguments
        if not (outermost and argument.kind == "column" and self.tokens[-1][1] in ",)"):
            raise self.error(f"{text}() takes one column, and stands only as a predictor")
        while self.take(","):
            self.orders[argument.text] = self.order(self.orders.get(argument.text, Order()))
        self.expect(")")
        return Node(CATEGORY, "", (argument,))

    def order(self, order: Order) -> Order:
        if self.tokens[-1][0] != "option":
            raise self.unexpected("ref='a' or levels=['a', 'b']")
        if self.tokens.pop()[1] == "ref":
            return order._replace(ref=self.level())
        opening, closing = "[]"
        if self.tokens[-1] == ("name", "c"):
            self.tokens.pop()
            opening, closing = "()"
        self.expect(opening)
        levels = [self.level()]
        while self.take(","):
            levels.append(self.level())
        self.expect(closing)
        return order._replace(levels=tuple(levels))

    def level(self) -> str:
        sign = self.take("-") or ""
        if self.tokens[-1][0] not in ("quoted", "name", "number"):
            raise self.unexpected("a level")
        return sign + self.tokens.pop()[1]

    def bracketed(self) -> Node:
        self.expect("(")
        node = self.sum()
        self.expect(")")
        return node
