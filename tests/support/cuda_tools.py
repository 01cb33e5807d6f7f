"""Compiling the CUDA kernels without a GPU: to machine code, and to run their IR on the host.

`python -m tests.support.cuda_tools` prints each kernel's resources on each architecture.
"""

import ctypes
import re
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import llvmlite.binding as llvm
import numba
import numpy as np

import gpu_sa
from gpu_sa.engine.batches import Batch
from gpu_sa.engine.device import CpuThread
from gpu_sa.kernels.layout import Chains, Launch

from .cases import staged_job

ARCHITECTURES = [(7, 5), (8, 0), (8, 6), (8, 9), (9, 0), (12, 0)]
KERNELS = ["thread", "warp", "thesis"]
REGISTERS = [f"{name}.{axis}" for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "xyz"]


@contextmanager
def pretend_device():
    device = SimpleNamespace(compute_capability=ARCHITECTURES[0])
    with (
        mock.patch("numba.cuda.dispatcher.get_current_device", return_value=device),
        mock.patch(
            "numba.cuda.cudadrv.devices.get_context", return_value=SimpleNamespace(device=device)
        ),
    ):
        yield


@cache
def compiled(name):
    """The kernel as `cuda.jit` compiles it for the arguments that the product passes."""
    from numba.cuda.dispatcher import _Kernel
    from numba.cuda.typing.typeof import typeof

    from gpu_sa.kernels import cuda

    staging, job = staged_job(gpu_sa.generate(5))
    chains = CpuThread(staging.problem, "anneal").allocate(job, Batch(0, 2))
    arguments = staging.problem, job.schedule, Launch(0, 0, 0, 0, 0), chains
    with pretend_device():
        return _Kernel(getattr(cuda, f"{name}_kernel").py_func, tuple(map(typeof, arguments)))


def _tool(package, name):
    return next(str(file.locate()) for file in metadata.files(package) if file.name == name)


def machine_code(name, architecture):
    """A kernel's resources as ptxas reports them, and its instructions."""
    with pretend_device():
        ptx = compiled(name)._codelibrary.get_asm_str(cc=architecture)
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
        source.write_text(ptx)
        target = "-arch=sm_{}{}".format(*architecture)
        run = {"capture_output": True, "text": True, "check": True}
        assemble = [_tool("nvidia-cuda-nvcc", "ptxas"), "-v", target, source, "-o", binary]
        said = subprocess.run(assemble, **run).stderr
        listing = subprocess.run([_tool("nvidia-cuda-nvdisasm", "nvdisasm"), "-c", binary], **run)

    def total(what):
        return sum(map(int, re.findall(rf"(\d+) {what}", said)))

    return SimpleNamespace(
        registers=total("registers"),
        local=total("bytes stack frame"),
        shared=total("bytes smem"),
        spills=total("bytes spill"),
        ptx=ptx,
        instructions=re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?\w+ )?([\w.]+)", listing.stdout),
    )


class IrOnHost(CpuThread):
    """A device that runs the CUDA compiler's IR of a kernel on this CPU, thread after thread."""

    order = "F"

    def launch(self, schedule, launch, chains):
        engine, function = _host_function("thesis" if self.method == "thesis" else "thread")
        arguments = _flatten((self.problem, schedule, launch, Chains(*(a.T for a in chains))))
        registers = {
            name: ctypes.c_int32.from_address(engine.get_global_value_address(name))
            for name in ("tid.x", "ntid.x", "ctaid.x")
        }
        registers["ntid.x"].value = 2
        for thread in range(len(chains.cost) + 1):  # One too many, as in a block that is not full.
            registers["ctaid.x"].value, registers["tid.x"].value = divmod(thread, 2)
            ctypes.CFUNCTYPE(None, *map(type, arguments))(function)(*arguments)


@cache
def _host_function(name):
    kernel = compiled(name)
    machine = llvm.Target.from_default_triple().create_target_machine(opt=1)
    module = llvm.parse_assembly("".join(f'@"{r}" = global i32 0\n' for r in REGISTERS))
    for text in kernel._codelibrary.llvm_strs:
        text = re.sub(r"(?m)^(target |!nvvm|@\"?llvm\.used|declare .*llvm\.nvvm\.read).*", "", text)
        special = r'call i32 @"?llvm\.nvvm\.read\.ptx\.sreg\.([\w.]+)"?\(\)'
        text += "".join(f'\n@"{name}" = external global i32' for name in REGISTERS)
        module.link_in(llvm.parse_assembly(re.sub(special, r'load i32, i32* @"\1"', text)))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine, engine.get_function_address(kernel.entry_name)


def _flatten(value):
    """Arguments in the layout of a kernel launch."""
    if isinstance(value, tuple):
        return [flat for part in value for flat in _flatten(part)]
    if isinstance(value, np.ndarray):
        assert numba.typeof(value).layout == "C"
        fields = [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
        return [ctypes.c_int64(field) for field in fields]
    return [ctypes.c_bool(value) if isinstance(value, bool) else ctypes.c_int64(value)]


if __name__ == "__main__":
    print(
        "| kernel | architecture | registers | local bytes | static shared bytes | instructions |"
    )
    print("|---|---|--:|--:|--:|--:|")
    for name in KERNELS:
        for architecture in ARCHITECTURES:
            code = machine_code(name, architecture)
            figures = [code.registers, code.local, code.shared, len(code.instructions)]
            print("| {} | sm_{}{} | {} | {} | {} | {} |".format(name, *architecture, *figures))
            assert code.spills == 0
