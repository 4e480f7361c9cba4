"""The decorators that compile triggersim's kernels."""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from abm.support import checks, numba_internals
from abm.support.compile_cache import note_source
from abm.support.notices import compile_notice

F = TypeVar("F", bound=Callable[..., Any])

_COMMON: Any = {"nopython": True, "no_cfunc_wrapper": True, "nogil": True, "error_model": "numpy"}
_OPTIONS: Any = {**_COMMON, "forceinline": False}  # Or numba would hand down the caller's.
_INLINE_OPTIONS: Any = {**_COMMON, "forceinline": True}

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError(
        "triggersim's kernels use machine instructions and run only when compiled, but "
        "NUMBA_DISABLE_JIT switches compiling off; unset that variable, or set it to 0"
    )

if _missing := numba_internals.missing_names():
    checks.warn(
        f"numba {numba.__version__} lacks {', '.join(_missing)}, so triggersim compiles anew in "
        "every process, and more slowly. Results are the same. Reinstall triggersim with pip to "
        "get a version of numba that it was tested with"
    )

event.register("numba:compile", compile_notice)


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    note_source(function)
    if _missing:
        return numba.jit(**options)(function)
    return numba_internals.lean_kernel(function, options)


def kernel(function: F) -> F:
    """Compile `function` to run without the GIL, cached on disk where that is possible."""
    return cast(F, _compiled(function, _OPTIONS))


def inline(function: F) -> F:
    """Compile a helper into each of its callers, where constant arguments fold away."""
    return cast(F, _compiled(function, _INLINE_OPTIONS))


def compiled_for(function: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """Return a kernel's code for the types of these arguments, which it then takes on trust.

    Finding the types of a population's arrays takes longer than a small generation does.
    """
    return function.compile(tuple(map(function.typeof_pyval, arguments)))


def _stand_for(declaration: Any, kernels: tuple[Any, ...], choose: Callable[..., Any]) -> None:
    """Let a call of `declaration` compile to the kernel that `choose` picks by the types."""
    options: Any = _INLINE_OPTIONS if _missing else numba_internals.callee_options(_INLINE_OPTIONS)
    overload(declaration, jit_options=options, strict=False)(choose)
    declaration.stands_for = kernels  # For the compile cache.


def real_or_complex(of_reals: Any, of_complex: Any) -> Callable[..., Any]:
    """Return a function for kernels to call, which is one of two by its first argument's type."""

    def declaration(first: Any, *rest: Any) -> Any:
        raise NotImplementedError("only kernels call this")

    def choose(first: Any, *rest: Any) -> Callable[..., Any]:
        kind = getattr(first, "dtype", first)
        return (of_complex if isinstance(kind, numba.types.Complex) else of_reals).py_func

    _stand_for(declaration, (of_reals, of_complex), choose)
    return declaration


def implemented_in(modules: Mapping[type, ModuleType]) -> Callable[[F], F]:
    """Declare a function that several modules implement, for kernels to call.

    Its first argument is a named tuple. A call compiles to the kernel of the same name in the
    module that `modules` gives for that tuple's class. So a run compiles only the one that it uses.
    """

    def declare(declaration: F) -> F:
        kernels = {kind: getattr(module, declaration.__name__) for kind, module in modules.items()}

        def choose(first: Any, *rest: Any) -> Callable[..., Any]:
            return kernels[first.instance_class].py_func

        _stand_for(declaration, tuple(kernels.values()), choose)
        return declaration

    return declare
