"""A disk cache for kernels that is keyed by content.

numba's own goes by the modification time of one file, so it misses an edit to a callee in another
file and recompiles after a `touch`. Its shared index can also be torn by two writers or by a kill.
Here every compiled kernel is one file, named by a hash of all the source that went into it. The
folder is numba's choice: `NUMBA_CACHE_DIR`, else `__pycache__`, else the user's cache folder.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from robmix._engine.source import source_digest

on_compile: list[Callable[[], object]] = []  # each is called before a kernel is compiled


class _ContentCache(FunctionCache):
    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._py_func
        key = (
            source_digest(function.__module__),
            str(signature),
            codegen.magic_tuple(),
            numba.__version__,
            numba.config.BOUNDSCHECK,
            sys.version_info[:2],
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        module = function.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{function.__name__}-{digest}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = pickle.loads(self._path(signature, context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            for listener in on_compile:
                listener()
            return None
        # Machine code needs the runtime only; loading the compiler's tables costs half a second.
        rtsys.initialize(context)
        return self._impl.rebuild(context, stored)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
        # A full or read-only disk costs a recompilation next time, and nothing else.
        with contextlib.suppress(OSError):
            try:
                self._impl.locator.ensure_cache_path()
                draft.write_bytes(dumps(self._impl.reduce(compiled)))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache of one kernel; none where no folder can be written."""
    try:
        return _ContentCache(function)
    except RuntimeError:
        return NullCache()
