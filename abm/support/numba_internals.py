"""All that triggersim takes from numba's private parts, and a check that they are still there.

docs/speed.md says what these are worth.

- numba optimises every function together with all that it calls, and makes machine code of the
  whole. A chain of ten calls thus compiles its last link ten times. Here only the outermost kernel
  is optimised, and the others skip work that they have no use for.
- The functions that a kernel calls become private to it, so LLVM drops the arguments that they do
  not use. Otherwise every field that is added to a named tuple would slow every call.
- Kernels allocate nothing, so they do without numba's reference counts, which are atomic
  operations around every call that passes an array.
- The garbage collector is paused while a kernel compiles, which makes very many objects.
- Compiled code is stored by `compile_cache.KernelFiles`, in place of numba's own index.

If `missing_names` finds that numba has changed, `jit` uses none of this.
"""

import functools
import gc
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from abm.support.compile_cache import KernelFiles

# Functions of numba, each with the names that it must use for the overrides below to take effect.
_NEEDED = {
    "numba.core.codegen:JITCodeLibrary.finalize": ["_optimize_final_module", "_final_module"],
    "numba.core.codegen:JITCodeLibrary.enable_object_caching": [],
    "numba.core.codegen:JITCodeLibrary.add_llvm_module": ["_optimize_functions"],
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking": ["_shared_module"],
    "numba.core.base:BaseContext.declare_env_global": ["common"],
    "numba.core.caching:Cache._load_overload": ["rebuild"],
    "numba.core.caching:CompileResultCacheImpl.rebuild": ["_rebuild"],
    "numba.core.caching:CompileResultCacheImpl.reduce": ["_reduce"],
    "numba.core.compiler:Compiler.__init__": ["library", "flags"],
    "numba.core.compiler_machinery:PassManager.add_pass": ["passes"],
    "numba.core.cpu:CPUTargetOptions._nrt": [],
    "numba.core.registry:CPUDispatcher._numba_type_": [],
    "numba.core.registry:CPUDispatcher.enable_caching": ["_cache"],
    "numba.core.serialize:dumps": [],
}
# Passes for closures, array expressions and inlining in numba's own code, which no kernel has.
_IDLE = ("inline_closure_likes", "nopython_rewrites", "inline_inlinables", "inline_overloads")


@functools.cache
def missing_names() -> list[str]:
    """Return the private names that this module needs, and that the installed numba lacks."""
    missing = []
    for place, names in _NEEDED.items():
        try:
            found = pkgutil.resolve_name(place)
            for name in names:
                if name not in (*found.__code__.co_names, *found.__code__.co_consts):
                    missing.append(name)
        except (ImportError, AttributeError):
            missing.append(place.partition(":")[2])
    return missing


if not missing_names():
    from llvmlite.binding import Linkage, parse_assembly
    from numba.core import caching, codegen, compiler, registry, serialize

    class _CalleeLibrary(codegen.JITCodeLibrary):
        """Code that is neither optimised nor made into machine code until a caller links it."""

        def _optimize_final_module(self) -> None:
            code = self._final_module
            for function in code.functions:
                if not function.is_declaration:
                    function.linkage = Linkage.linkonce_odr
            self._shared_module = code  # This is what callers link.
            # numba still needs the variables that hold environments, which are the "common" ones.
            kept = [str(each) for each in code.global_variables if each.linkage == Linkage.common]
            self._final_module = parse_assembly("\n".join(kept))

    class _OutermostLibrary(codegen.JITCodeLibrary):
        """The code of a kernel that Python calls, with a private copy of all that it calls."""

        def _optimize_final_module(self) -> None:
            for function in self._final_module.functions:
                if function.linkage == Linkage.linkonce_odr:
                    # With "internal", later code could find the copy by name, and call it wrongly.
                    function.linkage = Linkage.private
            super()._optimize_final_module()

    class _OutermostCompiler(compiler.Compiler):
        """numba's pipeline, for such a kernel."""

        def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
            library = _OutermostLibrary(target.codegen(), "kernel")
            library.enable_object_caching()
            super().__init__(typing, target, library, *rest)

    class _QuickFlags(compiler.Flags):
        """The options of our callees. numba compares them for each way to type an operator.

        They differ only in inlining, which is nothing to numba's own small functions.
        """

        def __hash__(self) -> int:
            return 0

        def __eq__(self, other: Any) -> bool:
            return isinstance(other, _QuickFlags)

    class _CalleeCompiler(compiler.Compiler):
        """numba's pipeline, for a function that Python never calls."""

        def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
            super().__init__(typing, target, _CalleeLibrary(target.codegen(), "callee"), *rest)
            self.state.flags = _QuickFlags(self.state.flags)

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            pipeline.passes[:] = [each for each in pipeline.passes if each[0].name() not in _IDLE]
            pipeline.finalize()
            return [pipeline]

    class _Kernel(registry.CPUDispatcher):
        """A compiled function for Python to call. Other kernels see its twin, `callee`."""

        callee: Any = None

        def compile(self, signature: Any) -> Any:
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile(signature)
            finally:
                if was_collecting:
                    gc.enable()

        @property
        def _numba_type_(self) -> Any:
            return numba.types.Dispatcher(self if self.callee is None else self.callee)

    class _KernelCache(caching.NullCache):
        """numba serialises the code, and `KernelFiles` stores it."""

        def __init__(self, function: Callable[..., Any]) -> None:
            self._files = KernelFiles(function)

        @property
        def cache_path(self) -> Path | None:
            return self._files.writable_folder()

        def load_overload(self, signature: Any, target: Any) -> Any:
            target.refresh()
            code = self._files.load(signature, target.codegen().magic_tuple())
            return code and compiler.CompileResult._rebuild(target, *code)

        def save_overload(self, signature: Any, result: Any) -> None:
            if not result.library.has_dynamic_globals:  # Those hold addresses of this process.
                machine = result.codegen.magic_tuple()
                self._files.save(signature, machine, serialize.dumps(result._reduce()))


def callee_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options of `numba.jit` for a function that only kernels call."""
    return {**options, "_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _CalleeCompiler}


def lean_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Do what `numba.jit(**options)` does, with the changes above."""
    own_options = {**options, "_nrt": False}
    kernel: Any = _Kernel(function, targetoptions=own_options, pipeline_class=_OutermostCompiler)
    kernel.callee = numba.jit(**callee_options(options))(function)
    kernel._cache = _KernelCache(function)
    return kernel
