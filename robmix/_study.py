"""The Snakefile that robmix 0.1 wrote into users' folders imports `robmix._study.layout`."""

import sys

from robmix._pipeline import layout

sys.modules[f"{__name__}.layout"] = layout
