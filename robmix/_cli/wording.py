"""The library words its advice for Python. Here it is put into the command line's flags."""

import re

# Arguments whose value a flag takes as it is.
_FLAGS = {
    "n_components": "-k",
    "n_init": "--starts",
    "random_state": "--seed",
    "n_jobs": "--jobs",
    "sample_weight": "--weights",
    "covariance_type": "--covariance",
    **{
        name: f"--{name.replace('_', '-')}"
        for name in (
            *("method", "family", "leverage", "max_iter", "columns", "labels", "unseen", "sheet"),
            *("encoding", "delimiter", "decimal", "date_order", "missing", "not_missing"),
        )
    },
}
# Whole phrases, as patterns.
_PHRASES = {
    r"equal_scale=True": "--equal-scale",
    r"equal_scale=False": "--free-scale",
    r"experts=True|(?:an? )?(?:robmix\.)?MixtureOfExperts(?:\(\))?": "--experts",
    r"fit_intercept=False": "-1 in the formula",
    r"censored=\(None, ([^()]+)\)": r"--censored-above \1",
    r"censored=\(([^()]+), None\)": r"--censored-below \1",
    r"censored=\(([^(),]+), ([^(),]+)\)": r"--censored-below \1 --censored-above \2",
    r"use MixtureRegression": "leave out --experts",
    r'missing="marginalize"': "--keep-incomplete",
    r"eigenvalue_ratio(?![\w=])": "--set eigenvalue_ratio=...",
    r"plot\(\)": "the plots that --out writes",
    r'm_step="one-step"': "--set m_step=one-step",
    r"candidates_": "the table of candidates",
    r",? or its object from robmix\.methods": "",
}
_VALUE = r"""(?:"[^"]*"|'[^']*'|range\(\d+, \d+\)|\w+(?:\.\d+)?)"""
_BARE = "|".join(name for name in _FLAGS if "_" in name)  # no ordinary word is spelt so
# Users' own text stands in quotation marks, and is passed over.
_ADVICE = re.compile(
    "|".join(f"(?P<phrase{at}>(?<![/.-])\\b{phrase})" for at, phrase in enumerate(_PHRASES))
    + rf"|(?<![\w/.-])(?:(?P<name>{'|'.join(_FLAGS)})=(?P<value>{_VALUE})?"
    + rf"""|(?P<bare>{_BARE})(?![\w/]|\.\w))|"[^"]*\""""
)


def _flag(found: re.Match[str]) -> str:
    for at, (phrase, flag) in enumerate(_PHRASES.items()):
        if found[f"phrase{at}"]:
            return re.sub(phrase, flag, found[0])
    if not (name := found["name"] or found["bare"]):
        return found[0]
    value = re.sub(r"""^["']([\w-]+)["']$""", r"\1", found["value"] or "")
    if ends := re.fullmatch(r"range\((\d+), (\d+)\)", value):
        value = f"{ends[1]}:{int(ends[2]) - 1}"
    return f"{_FLAGS[name]} {value}".rstrip()


def in_flags(message: str) -> str:
    return _ADVICE.sub(_flag, message)
