"""A formula in LaTeX as MathML, which browsers set without a script or a font from the network."""

import re
from collections import deque
from html import escape

from robmix._escape import GREEK

_LETTERS = {name: letter for letter, name in GREEK.items()} | {
    "varepsilon": "ε", "epsilon": "ϵ", "varphi": "φ", "phi": "ϕ", "ell": "\u2113", "infty": "∞",
    "top": "\u22a4", "partial": "∂",
}  # fmt: skip
_OPERATORS = {
    "le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "ne": "≠", "neq": "≠", "approx": "≈", "pm": "±",
    "sim": "\u223c", "times": "\u00d7", "cdot": "⋅", "to": "→", "in": "∈", "mid": "\u2223",
    "sum": "∑", "prod": "∏", "int": "∫", "propto": "∝", "dots": "…", "ldots": "…", "|": "‖",
    **{character: character for character in "{}%#&_"},
}  # fmt: skip
_FUNCTIONS = {"log", "exp", "min", "max", "sin", "cos", "det", "lim", "Pr"}
_ACCENTS = {"hat": "^", "widehat": "^", "tilde": "~", "bar": "¯", "overline": "¯"}
_WORDS = {"text", "mathrm", "operatorname"}
_SPACES = {",": 0.17, ";": 0.28, " ": 0.33, "quad": 1, "!": 0, "left": 0, "right": 0}  # em
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|(?<![_^])\d+(?:\.\d+)?|.")


def mathml(source: str, literal: dict[int, int]) -> str:
    """`literal` maps code points to characters that are text, whatever they mean to LaTeX.

    A formula with a command that is not known here is shown as its source.
    """
    tokens = deque([*_TOKEN.findall(source), "}"])
    try:
        written = _row(tokens)
    except LookupError:
        written = ""
    if tokens or not written:
        return f"<code>{escape(source.translate(literal))}</code>"
    text = {hidden: escape(chr(plain)) for hidden, plain in literal.items()}
    return f"<math>{written.translate(text)}</math>"


def _row(tokens: deque[str]) -> str:
    """All up to the closing brace."""
    written = []
    while (token := _next(tokens)) != "}":
        base, scripts = _atom(token, tokens), {}
        while tokens[0] in "_^":
            mark = tokens.popleft()
            scripts[mark] = _atom(_next(tokens), tokens)
        if scripts:
            tag = "m" + "sub" * ("_" in scripts) + "sup" * ("^" in scripts)
            base = f"<{tag}>{base}{scripts.get('_', '')}{scripts.get('^', '')}</{tag}>"
        written.append(base)
    return f"<mrow>{''.join(written)}</mrow>"


def _next(tokens: deque[str]) -> str:
    while (token := tokens.popleft()).isspace():
        pass
    return token


def _atom(token: str, tokens: deque[str]) -> str:
    if token == "{":
        return _row(tokens)
    if token.startswith("\\"):
        return _command(token[1:], tokens)
    if token[0].isdigit():
        return f"<mn>{token}</mn>"
    if token.isalpha():
        return f"<mi>{token}</mi>"
    return _operator({"-": "\u2212", "'": "\u2032"}.get(token, token))


def _operator(symbol: str) -> str:
    tight = ' lspace="0" rspace="0"' * (symbol in "|/")
    return f'<mo stretchy="false"{tight}>{escape(symbol)}</mo>'


def _command(name: str, tokens: deque[str]) -> str:
    def argument() -> str:
        return _atom(_next(tokens), tokens)

    if name == "frac":
        return f"<mfrac>{argument()}{argument()}</mfrac>"
    if name == "sqrt" and tokens[0] != "[":
        return f"<msqrt>{argument()}</msqrt>"
    if name in _ACCENTS:
        return f'<mover accent="true">{argument()}<mo>{_ACCENTS[name]}</mo></mover>'
    if name in _WORDS and _next(tokens) == "{":
        words = "".join(iter(tokens.popleft, "}")).replace(" ", "\u00a0")
        return f"<mtext>{escape(words)}</mtext>"
    if name in _SPACES:
        return f'<mspace width="{_SPACES[name]}em"></mspace>'
    if name in _FUNCTIONS:
        return f'<mo lspace="0" rspace="0.17em">{name}</mo>'
    return f"<mi>{_LETTERS[name]}</mi>" if name in _LETTERS else _operator(_OPERATORS[name])
