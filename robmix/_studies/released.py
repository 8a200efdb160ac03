"""The fits of study files from robmix 0.1, in which any fit of lines took any paper's quirks."""

from functools import partial
from typing import Any

from robmix._studies.dogru2015 import quirks as dogru2015
from robmix._studies.yao2014 import fits as yao2014
from robmix._studies.zhang2013 import fits as zhang2013

_QUIRKS = dogru2015.QUIRKS | yao2014.QUIRKS | zhang2013.QUIRKS
fit = partial(zhang2013.fit, known=_QUIRKS)
nested = partial(fit, nested=True)
captured = partial(yao2014.fit, known=_QUIRKS)


def modules(captured: bool = False, **settings: Any) -> tuple[str, ...]:
    return zhang2013.modules(known=_QUIRKS, **settings)
