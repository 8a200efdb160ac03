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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from robmix._engine.source import source_digest
from robmix._locks import lock

on_compile: list[Callable[[], object]] = []  # each is called before a kernel is compiled


class _ContentCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], addressed: bool) -> None:
        super().__init__(function)
        self._addressed = addressed

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._py_func
        key = (
            source_digest(function.__module__),
            str(signature),
            self._addressed,
            codegen.magic_tuple(),
            numba.__version__,
            numba.config.BOUNDSCHECK,
            sys.version_info[:2],
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        module = function.__module__.rpartition(".")[2]
        return Path(self.cache_path, f"{module}.{function.__name__}-{digest}.nbc")

    def _stored(self, path: Path) -> Any:
        try:
            return pickle.loads(path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Around a compilation. At its end, those who wait for the same kernel go on."""
        with contextlib.ExitStack() as self._held:
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context.codegen())
        if (stored := self._stored(path)) is None:
            for listener in on_compile.copy():  # another thread's fit may end meanwhile
                listener()
            # Of the jobs that start together on a new kind of node, one compiles and the rest wait.
            with contextlib.suppress(OSError):
                self._held.enter_context(lock(path.with_suffix(".lock"), wait=True))
            if (stored := self._stored(path)) is None:
                return None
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
                path.with_suffix(".lock").unlink()
            finally:
                draft.unlink(missing_ok=True)


class _NoCache(NullCache):
    cache_path = None
    turn = contextlib.nullcontext


def cache_for(function: Callable[..., Any], addressed: bool) -> Any:
    """The cache of one kernel, or of its `addressed` form; none if no folder can be written."""
    try:
        return _ContentCache(function, addressed)
    except RuntimeError:
        return _NoCache()
