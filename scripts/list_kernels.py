"""Write robmix/_engine/usual.json: the kernels that each usual fit loads, in order.

Run it after adding, removing or renaming a kernel of such a fit, or changing its arguments.
"""

import json
import re
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

from robmix._cli import main
from robmix._engine.ahead import USUAL
from robmix._engine.jit import loaded

_ARRAY = re.compile(r"Array\((\w+), (\d), 'C', False, aligned=True\)")
DATA = Path(__file__).parent.parent / "data"
LINES = ["fit", str(DATA / "ethanol.csv"), "--formula", "E ~ NOx"]
MODELS = {
    "regression": LINES,
    "experts": [*LINES, "--experts"],
    "density": ["cluster", str(DATA / "faithful.csv")],
}
# The named methods share most of their kernels with maximum likelihood.
COMMANDS = MODELS | {f"{kind}, named": [*of, "--method", "mle"] for kind, of in MODELS.items()}


def kernels_of(usual: str) -> list[str]:
    """From a process of its own, since one loads each kernel once."""
    return subprocess.check_output([sys.executable, __file__, usual], text=True).splitlines()


def print_kernels(usual: str) -> None:
    try:
        with redirect_stdout(None):
            main(COMMANDS[usual])
    except SystemExit as end:
        if end.code:
            raise
    for function, addressed, types in loaded:
        short = _ARRAY.sub(lambda of: f"{of[1]}[{':, ' * (int(of[2]) - 1)}::1]", repr(types))
        how = "address" if addressed else "call"
        print(f"{function.__module__}.{function.__name__} {how} {short}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print_kernels(sys.argv[1])
    else:
        lists = {usual: kernels_of(usual) for usual in COMMANDS}
        USUAL.write_text(json.dumps(lists, indent=1) + "\n", encoding="utf-8")
