"""Fits with the scales that Dogru and Arslan's (2015) tables imply."""

from functools import partial

from robmix._studies.common import authors
from robmix._studies.dogru2015.quirks import QUIRKS

fit, modules = partial(authors.fit, QUIRKS), partial(authors.modules, QUIRKS)
