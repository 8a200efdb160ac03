"""What this process has used so far."""

import resource
import sys
import time


def cost() -> dict[str, float]:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {"cpu": time.process_time(), "megabytes": megabytes}
