"""Compiling for the CPU in half of Numba's usual time.

Numba optimises every function and makes machine code of it, and then does both again in each
function that it is inlined into. A helper here is only ever inlined, so that is left to the entry.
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

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False  # Most loops here run a few times.
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Helper(_Entry):
    """Holds IR for others to link."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # Numba goes on to store each function's environment in a variable, which has to exist.
        names = [v.name for v in self._final_module.global_variables if "NumbaEnv" in v.name]
        stub = llvm.parse_assembly("\n".join(f'@"{n}" = common global i8* null' for n in names))
        self._codegen._add_module(stub)
        self._finalized = True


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
