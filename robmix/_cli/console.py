"""Messages. They go to standard error, so that the results can be piped."""

import sys

from robmix._cli.wording import in_flags
from robmix._escape import one_line


def say(message: str) -> None:
    if sys.stderr is not None:  # if it is closed, print would write among the results
        print(in_flags(one_line(message)), file=sys.stderr, flush=True)
