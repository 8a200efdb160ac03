"""Tell a whole raw file from a damaged one.

The footer holds the SHA-256 of the file as it was with 64 zeros in that place.
"""

import hashlib
import os
import re
from pathlib import Path

from robmix._pipeline.errors import StudyError

CHECKSUM_KEY = "robmix.sha256"
BLANK = "0" * 64
_STORED = re.compile(re.escape(CHECKSUM_KEY.encode()) + rb".{1,4}?([0-9a-f]{64})", re.DOTALL)
_TAIL = 1 << 20


def is_whole(path: Path) -> bool:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        left = os.fstat(file.fileno()).st_size
        while left > 2 * _TAIL:
            digest.update(file.read(_TAIL))
            left -= _TAIL
        tail = file.read()
    stored = _STORED.search(tail, max(0, tail.rfind(CHECKSUM_KEY.encode())))
    if stored is None:
        return False
    digest.update(tail[: stored.start(1)] + BLANK.encode() + tail[stored.end(1) :])
    return digest.hexdigest().encode() == stored[1]


def verify(path: Path) -> None:
    if not path.is_file():
        raise StudyError(f"{path} is missing. Run snakemake without a target to rebuild it.")
    if not is_whole(path):
        raise StudyError(f"{path} is damaged. Run snakemake without a target to rebuild it.")
