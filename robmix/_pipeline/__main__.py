"""The commands that the workflow's rules run. Each imports no more than it needs."""

import errno
import gc
import json
import sys
from pathlib import Path

from robmix._pipeline.errors import StudyError
from robmix._pipeline.jobs.cost import cost

_USAGE = """The workflow's rules run these: generate OUTPUT, compile MODEL, fit OUTPUT DATA...,
stage STAMP, reports SCALE and prune FOLDER CONFIG."""


def _dispatch(arguments: list[str]) -> None:
    match arguments:
        case ["generate", output]:
            from robmix._pipeline.jobs.raw import generate

            generate(Path(output))
        case ["compile", model]:
            from robmix._pipeline.jobs.raw import compile_kernels

            compile_kernels(model)
        case ["fit", output, *data]:
            from robmix._pipeline.jobs.raw import fit

            fit(Path(output), list(map(Path, data)))
        case ["stage", stamp]:
            from robmix._pipeline.jobs.stages import run_stage

            run_stage(Path(stamp))
        case ["reports", scale]:
            from robmix._pipeline.jobs.stages import run_all_stages

            run_all_stages(scale)
        case ["prune", folder, config]:
            from robmix._pipeline.plan.prune import prune

            prune(json.loads(config), Path(folder))
        case _:
            sys.exit(_USAGE)


def _job(arguments: list[str]) -> None:
    try:
        _dispatch(arguments)
    except StudyError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        sys.exit(f"Error: the disk is full ({error}). Make room, and run the same command again.")
    print("Used {cpu:.2f} CPU seconds and {megabytes:.0f} MB.".format(**cost()))
    gc.freeze()


def main() -> None:
    # The collector's passes over the objects of imports are a tenth of a short job.
    gc.set_threshold(50_000)
    match sys.argv[1:]:
        case ["serve", descriptor]:
            from robmix._pipeline.jobs.forks import serve

            serve(int(descriptor), _job)
        case arguments:
            _job(arguments)


if __name__ == "__main__":
    main()
