"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import os
import platform
import time
import warnings
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

PARTS = ("peers", "defaults", "threads", "growth", "startup", "floor", "vectors")
PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    packages = ("numba", "numpy", "scikit-learn", "studenttmixture")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return (
        f"{os.cpu_count()} logical cores, {platform.machine()} ({get_host_cpu_name()}), "
        f"{platform.system()}; Python {platform.python_version()}, {versions}."
    )


def publish(part: str, text: str) -> None:
    """Replace what stands between the part's two markers on the page."""
    before, marker, rest = PAGE.read_text("utf-8").partition(f"<!-- {part} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    PAGE.write_text(f"{before}{marker}\n{text}\n\n{after}", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--write", action="store_true", help=f"also put them into {PAGE.name}")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in ("machine", *(options.parts or PARTS)):
        run = machine if part == "machine" else import_module(f"benchmarks.{part}").run
        start = time.perf_counter()
        with (
            threadpool_limits(1),
            warnings.catch_warnings(action="ignore"),
        ):
            text = run()
        print(f"## {part} ({time.perf_counter() - start:.0f} s)\n\n{text}\n", flush=True)
        if options.write:
            publish(part, text)


if __name__ == "__main__":
    main()
