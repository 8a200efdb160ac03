"""The three ways in which a function is compiled, and calls through an address.

What keeps loops vectorised and compilation short:

- Slice first, then index from zero. An index like `first + i` may be negative for all that LLVM
  knows, and the test for that stops vectorisation.
- Write loops. Array expressions, slice assignment and most of numpy take seconds to compile.
  Comprehensions and inner functions do not compile at all.
- A literal integer argument compiles its callee a second time; pass a variable.
"""

import dis
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from robmix._engine.cache import cache_for
from robmix._engine.compiler import Pipeline, Unit, compiling, interruptibly

if numba.config.DISABLE_JIT:
    raise ValueError(
        "NUMBA_DISABLE_JIT is set, but robmix's kernels exist as machine code only. Unset it."
    )

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which vectorises them. NaN and infinity keep their meaning.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
_ALWAYS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NO_WRAPPER = {"no_cpython_wrapper": True, "_nrt": False}
_addresses: dict[Any, int] = {}
# What has become machine code, in order: the function, whether for its address, and its types.
loaded: list[tuple[Any, bool, tuple[Any, ...]]] = []


def _has_loop(function: Any) -> bool:
    return any("BACKWARD" in step.opname for step in dis.get_instructions(function))


def _compile(function: F, addressed: bool = False, **options: Any) -> F:
    dispatcher = numba.jit(pipeline_class=Pipeline, **_ALWAYS | options)(function)
    dispatcher._cache = cache = cache_for(function, addressed)
    plain, runs = dispatcher.compile, addressed or "no_cpython_wrapper" not in options

    def guarded(signature: Any) -> Any:
        # An inlined loop is vectorised anew in each place, which takes long and gains nothing.
        inlined = "forceinline" in options or not _has_loop(function)
        if runs and signature not in dispatcher.overloads:
            loaded.append((function, addressed, signature))
        unit = Unit(function.__qualname__, runs, inlined)
        with compiling(dispatcher.targetctx, unit), cache.turn():
            return plain(signature)

    dispatcher.compile = lambda signature: interruptibly(lambda: guarded(signature))
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that Python may call and that may allocate. It releases the GIL."""
    return _compile(function, fastmath=_FASTMATH, nogil=True, _nrt=True)


def loop(function: F) -> F:
    """Compile a function that only compiled code calls and that allocates nothing.

    It counts no references, so slices are free, and it compiles in half the time.
    """
    return _compile(function, fastmath=_FASTMATH, **_NO_WRAPPER)


def scalar(function: F) -> F:
    """Compile a small function that is inlined into loops, with its arithmetic as written."""
    return _compile(function, fastmath={"contract"}, forceinline=True, **_NO_WRAPPER)


def address(function: Any, arguments: tuple[Any, ...]) -> int:
    """Where the machine code of `function` lives. `arguments` are the types that it always takes.

    A loop that takes its steps by address is compiled and cached once for all methods.
    """
    if function not in _addresses:  # not by `arguments` too: numba's types are slow to hash
        options = function.targetoptions | {"no_cpython_wrapper": True}
        twin = _compile(function.py_func, addressed=True, **options)
        twin.compile(arguments)
        compiled = twin.overloads[arguments]
        name = compiled.fndesc.llvm_func_name
        _addresses[function] = int(compiled.library.get_pointer_to_function(name))
    return _addresses[function]


def caller(result: Any, arguments: tuple[Any, ...]) -> Any:
    """Make `call(address, (a, b, ...))` for compiled code, for functions of this signature."""

    @intrinsic
    def call(typing_context: Any, where: Any, values: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            convention = context.call_conv
            prototype = convention.get_function_type(result, arguments)
            function = builder.inttoptr(operands[0], prototype.as_pointer())
            unpacked = cgutils.unpack_tuple(builder, operands[1])
            status, value = convention.call_function(builder, function, result, arguments, unpacked)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        return result(types.int64, types.Tuple(arguments)), emit

    return call
