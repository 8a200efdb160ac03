"""Make any text stay text in LaTeX, in Markdown, in HTML and in a spreadsheet."""

import re
import unicodedata
from html import escape

GREEK = {
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": "lambda",
    "Λ": "Lambda",
}

# Only commands of the LaTeX kernel, so that the result compiles under any preamble.
_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # A line break or a rule takes a following bracket or star as its argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{
        character: f"\\{name}{{}}"
        for character, name in {
            "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless",
            ">": "textgreater", "|": "textbar", "`": "textasciigrave", "ß": "ss", "æ": "ae",
            "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "\u0131": "i",
            "\u2013": "textendash", "—": "textemdash", "\u2018": "textquoteleft", "…": "dots",
            "\u2019": "textquoteright", "“": "textquotedblleft", "”": "textquotedblright",
            "€": "texteuro", "£": "pounds", "¥": "textyen", "°": "textdegree", "§": "S",
            "‰": "textperthousand", "©": "textcopyright", "®": "textregistered", "†": "dag",
            "¿": "textquestiondown", "¡": "textexclamdown", "•": "textbullet",
        }.items()
    },
    **{
        character: f"\\UseTextSymbol{{T1}}{{\\{name}}}"
        for character, name in {
            '"': "textquotedbl", "ð": "dh", "Ð": "DH", "þ": "th", "Þ": "TH", "đ": "dj", "Đ": "DJ",
            "«": "guillemotleft", "»": "guillemotright", "„": "quotedblbase",
        }.items()
    },
    **{
        character: f"\\ensuremath{{{formula}}}"
        for character, formula in {
            "\u2212": "-", "±": r"\pm", "\u00d7": r"\times", "÷": r"\div", "·": r"\cdot",
            "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty",
            "→": r"\rightarrow", "←": r"\leftarrow", "√": r"\surd", "\u2044": "/",
            "ς": r"\varsigma",
            "\u03bf": "o", "⁻": "^{-}", "⁺": "^{+}",
            **{c: f"^{{{digit}}}" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
            **{c: f"_{{{digit}}}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
            **{letter: f"\\{name}" for letter, name in GREEK.items()},
            "ε": r"\varepsilon",
        }.items()
    },
    "\u00a0": "~",
}  # fmt: skip
_ACCENTS = {
    "\u0300": r"\`", "\u0301": r"\'", "\u0302": r"\^", "\u0303": r"\~", "\u0304": r"\=",
    "\u0306": r"\u", "\u0307": r"\.", "\u0308": r"\"", "\u030a": r"\r", "\u030b": r"\H",
    "\u030c": r"\v", "\u0323": r"\d", "\u0327": r"\c", "\u0328": r"\UseTextAccent{T1}{\k}",
}  # fmt: skip
_LIGATURE = re.compile(r"([-,'])(?=\1)")
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
# An underscore inside a word is no emphasis, and names read better without the backslash.
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#]|#$|^[-+](?=\s|-|$)")
_LIST_ITEM = re.compile(r"^(\d+)([.)]\s)")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?[iI]nf|-")


def one_line(text: object) -> str:
    """The text with line breaks and control characters as single spaces."""
    return _BREAKS.sub(" ", str(text))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isascii():
        return character
    if unicodedata.category(character) == "Cf":  # invisible
        return ""
    plain = unicodedata.normalize("NFKD", character)
    base, rest = plain[0], plain[1:]
    if rest and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in rest):
        for mark in rest:
            base = f"{_ACCENTS[mark]}{{{base}}}"
        return base
    if all(part.isascii() or part in _LATEX for part in plain):
        return "".join(map(_latex_character, plain))
    return f"{{[}}U+{ord(character):04X}{{]}}"


def latex(text: object) -> str:
    """One line of ASCII that pdflatex sets as this text. A glyph that it lacks becomes [U+4E2D]."""
    line = unicodedata.normalize("NFC", one_line(text))
    return _LIGATURE.sub(r"\1{}", "".join(map(_latex_character, line)))


def markdown(text: object) -> str:
    """One line that Markdown shows as this text, also in a table's cell or a heading."""
    line = _LIST_ITEM.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", one_line(text).strip()))
    return line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def html(text: object) -> str:
    """One line that a browser shows as this text, also in an attribute."""
    return escape(one_line(text))


def csv_cell(value: object) -> object:
    """The value, but text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(value, str) or not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    return value if _NUMBER.fullmatch(value.strip()) else f"'{value}"
