"""Compiling for the CPU in half of Numba's usual time.

Numba links and optimises every function and makes machine code of it, and then does all that again
in each function that calls it. A helper here is only ever inlined, so that is left to the entry.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

UNNEEDED = (InlineClosureLikes, NopythonRewrites)  # for closures, and for sums of whole arrays


class _Entry(JITCodeLibrary):
    """Is optimised once, when all its helpers are linked in."""

    def finalize(self) -> None:
        self._linking_libraries: list[Any] = _callers_first(self._linking_libraries)
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False  # Most loops here run a few times.
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Helper(_Entry):
    """Holds its own IR, for an entry to link."""

    def finalize(self) -> None:
        # Numba goes on to store each function's environment in a variable, which has to exist.
        names = [v.name for v in self._final_module.global_variables if "NumbaEnv" in v.name]
        stub = llvm.parse_assembly("\n".join(f'@"{n}" = common global i8* null' for n in names))
        self._codegen._add_module(stub)
        self._finalized = True


def _callers_first(libraries: list[Any]) -> list[Any]:
    """With all that their helpers call. Linking takes only what is called by then."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _Helper) else []:
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))


class EntryCompiler(Compiler):
    library = _Entry

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (manager,) = super().define_pipelines()
        manager.passes = [step for step in manager.passes if step[0] not in UNNEEDED]
        manager.finalize()
        return [manager]


class HelperCompiler(EntryCompiler):
    library = _Helper
