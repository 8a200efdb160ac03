"""The floating-point instructions in the machine code of the kernels that run over rows."""

import re
from collections import Counter
from typing import Any

import numba

from benchmarks.measure import table
from robmix._density.families import gaussian, student
from robmix._density.kernels import em as mixing
from robmix._density.kernels import layout
from robmix._engine.iterate import GATHER
from robmix._experts.kernels import em as gates
from robmix._regression.kernels import em as lines
from robmix._regression.kernels.errors import normal_density, t_density, t_weights

KERNELS = {
    "Lines: residuals, posterior and moments": (lines.gather, GATHER),
    "Lines: normal density": (normal_density, lines.DENSITY),
    "Lines: t density": (t_density, lines.DENSITY),
    "Lines: t weights": (t_weights, lines.WEIGH),
    "Experts: gates and lines": (gates.gather, GATHER),
    "Densities: posterior": (mixing.gather, GATHER),
    "Densities: Gaussian density": (gaussian.weigh, layout.WEIGH_TYPES),
    "Densities: Gaussian moments": (gaussian.collect, layout.COLLECT_TYPES),
    "Densities: t density": (student.weigh, layout.WEIGH_TYPES),
}
ARITHMETIC = re.compile(r"^\s*v?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz])mm", re.M)
COLUMNS = {"pz": "512-bit", "py": "256-bit", "px": "128-bit", "sx": "Scalar"}


def instructions(kernel: Any, arguments: Any) -> list[str]:
    """Compiled afresh, since cached code cannot be inspected."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh.compile(arguments)
    found = Counter(map("".join, ARITHMETIC.findall(fresh.inspect_asm(arguments))))
    return [str(found[kind]) for kind in COLUMNS]


def run() -> str:
    rows = [[name, *instructions(*kernel)] for name, kernel in KERNELS.items()]
    return table(["x86 arithmetic instructions in", *COLUMNS.values()], rows)
