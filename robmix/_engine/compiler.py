"""Around numba's compiler: it does less, Ctrl-C gets through, and cached code is as fresh code."""

import atexit
import gc
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.typed_passes import AnnotateTypes, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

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


class Pipeline(CompilerBase):
    """Without the passes for closures, array expressions and listings, which no kernel needs."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        idle = InlineClosureLikes, NopythonRewrites, AnnotateTypes
        manager.passes = [step for step in manager.passes if step[0] not in idle]
        manager.finalize()
        return [manager]


class Unit(NamedTuple):
    """The function that is being compiled."""

    name: str
    runs: bool  # False if it is only built into its callers
    inlined: bool  # False keeps one copy, however many places call it


class _Library(JITCodeLibrary):
    """One function's code. numba optimises and assembles each callee, then again in each caller.

    Here a callee stays LLVM's intermediate code, which halves the compiler's work. What Python
    calls gets copies of its callees that no other code sees. numba would leave them weak, so that a
    call goes to whichever copy was loaded first. Each was optimised apart and may order its sums in
    another way, so a fit's last bits would depend on what had run before it.
    """

    unit = Unit("", runs=False, inlined=True)
    _runs = False

    def _passes(self, level: int) -> Any:
        tuning = binding.create_pipeline_tuning_options(level)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        return binding.create_pass_builder(self._codegen._tm, tuning)

    def add_ir_module(self, module: Any) -> None:
        own, wrapper = self.name == self.unit.name, module.name == "wrapper"
        self._runs |= wrapper or (own and self.unit.runs)
        for function in module.functions:
            if function.is_declaration or "robmix" not in function.name:
                continue
            if wrapper or (own and not self.unit.inlined):
                function.attributes.add("noinline")
            if wrapper:  # it unpacks Python's arguments: much code, in which no time is spent
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions if module.name != "wrapper" else ():
            if not function.is_declaration:
                builder = self._passes(1)
                builder.getFunctionPassManager().run(function, builder)

    def _optimize_final_module(self) -> None:
        if not self._runs:
            return
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        builder = self._passes(2)  # the kernels are no faster at level 3
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)
        # The copies now take other arguments, and the loader would bind users' code to their names.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.internal:
                function.name += ".own"

    def _finalize_final_module(self) -> None:
        if self._runs or self._shared_module is not None:  # the second: machine code from the cache
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True

    def serialize_using_object_code(self) -> Any:
        return (
            super().serialize_using_object_code() if self._runs else self.serialize_using_bitcode()
        )


@contextmanager
def compiling(context: Any, unit: Unit) -> Iterator[None]:
    """Within this, numba makes a `_Library` of each function. Users' own compile as ever."""
    codegen = context.codegen()

    def set_env(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):  # a callee has no place in memory
            type(codegen).set_env(codegen, name, environment)

    with global_compiler_lock:
        # Machine code needs the runtime only; loading the compiler's tables costs half a second.
        rtsys.initialize(context)
        before, collects = (codegen._library_class, codegen.set_env, _Library.unit), gc.isenabled()
        codegen._library_class, codegen.set_env, _Library.unit = _Library, set_env, unit
        gc.disable()  # it would search the compiler's objects again and again, for 10% of the time
        try:
            yield
        finally:
            codegen._library_class, codegen.set_env, _Library.unit = before
            if collects:
                gc.enable()
