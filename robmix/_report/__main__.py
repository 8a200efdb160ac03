"""The command lines by which the workflow's rules run the stages of a report."""

import sys
from pathlib import Path

from robmix._report import stages
from robmix._study.results import Results

_USAGE = """usage: python -m robmix._report aggregate PLAN SUMMARY
       python -m robmix._report draw SUMMARY REPORT
       python -m robmix._report render SUMMARY TEMPLATES REPORT
       python -m robmix._report index TEMPLATES FOLDER SUMMARY..."""


def main(arguments: list[str]) -> None:
    match [*arguments[:1], *map(Path, arguments[1:])]:
        case ["aggregate", Path() as plan, Path() as summary]:
            stages.aggregate(Results.load(plan), summary)
        case ["draw", Path() as summary, Path() as report]:
            stages.draw_figures(summary, report)
        case ["render", Path() as summary, Path() as templates, Path() as report]:
            stages.render(summary, templates, report)
        case ["index", Path() as templates, Path() as folder, *summaries]:
            stages.render_index([Path(str(path)) for path in summaries], templates, folder)
        case _:
            sys.exit(_USAGE)


if __name__ == "__main__":
    main(sys.argv[1:])
