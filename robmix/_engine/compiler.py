"""Around numba's compiler: Ctrl-C gets through, and the code is the same fresh or cached."""

import atexit
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock

_GLANCE = 0.1  # seconds; on Windows no wait can be interrupted
_abandoned: list[threading.Thread] = []


def interruptibly(work: Callable[[], Any]) -> Any:
    """`work()`, on a thread of its own if this is the one that gets Ctrl-C.

    There, LLVM would hold the interrupt back for seconds, and llvmlite's callbacks and destructors
    would swallow it. Interrupted work goes on in the background, so its kernel is not lost.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    if global_compiler_lock.is_locked():  # by this thread, which compiles a caller of the user's
        return work()
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="robmix-compiler", daemon=True)
    try:
        thread.start()
        while not wait([outcome], _GLANCE).done:
            pass
    except BaseException:
        _abandoned.append(thread)
        raise
    return outcome.result()


@atexit.register
def _keep_out_of_llvm() -> None:
    """LLVM's static objects are destroyed at exit, which a thread inside it would not survive."""
    if any(thread.is_alive() for thread in _abandoned):
        binding.ffi.lib._lock._lock.acquire()


class _SelfContained(JITCodeLibrary):
    """Machine code that calls its own copies of its callees.

    numba leaves those copies weak, so a call goes to whichever copy the process loaded first. Each
    was optimised apart and may order its sums in another way, so a fit's last bits would depend on
    what had been compiled or loaded before it.
    """

    _copies: tuple[str, ...] = ()

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and "robmix" in function.name:
                function.linkage = "internal"
                self._copies += (function.name,)

    def _get_module_for_linking(self) -> Any:
        """Weak again, so that a caller gets one copy of a function that several callees hold."""
        module = super()._get_module_for_linking()
        for name in self._copies if module is not self._final_module else ():
            module.get_function(name).linkage = "linkonce_odr"
        return module


@contextmanager
def self_contained(codegen: Any) -> Iterator[None]:
    """Within this, numba makes `_SelfContained` code. Users' own functions compile as ever."""
    with global_compiler_lock:
        before, codegen._library_class = codegen._library_class, _SelfContained
        try:
            yield
        finally:
            codegen._library_class = before
