"""Compile the optional kernel while a wheel is built. Without a compiler, the build goes on."""

import contextlib
import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNEL = Path("algorithms", "pinvlab", "kernel")
# Only square roots are affected by errno. No flag may let the compiler reorder arithmetic.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-fast-math"]
X86_BUILDS = {
    "_avx2": ["-mavx2", "-mfma"],
    "_avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"],
}


def compile_kernel(source: Path, scratch: Path) -> list[Path]:
    """Build one module for each width of vector. A wider one that fails is left out."""
    from Cython.Compiler.Main import compile_single
    from Cython.Compiler.Options import CompilationOptions
    from setuptools import Distribution, Extension

    options = CompilationOptions(output_file=str(scratch / "compiled.c"))
    # Cython also registers a module under this name, which must not hide one of the user's.
    if compile_single(str(source / "compiled.pyx"), options, "pinvlab.kernel.compiled").num_errors:
        raise RuntimeError("Cython refused the source")
    builds = {"_baseline": []} | (X86_BUILDS if "x86_64" in sysconfig.get_platform() else {})
    extensions = []
    for name, flags in builds.items():
        renamed = scratch / f"{name}.c"
        renamed.write_text(f'#define PyInit_compiled PyInit_{name}\n#include "compiled.c"\n')
        extensions.append(
            Extension(
                name,
                [str(renamed)],
                include_dirs=[str(source)],
                extra_compile_args=FLAGS + flags,
                optional=name != "_baseline",
            )
        )
    command: Any = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    command.build_lib, command.build_temp = str(scratch / "built"), str(scratch / "objects")
    command.parallel = True
    command.ensure_finalized()
    command.run()
    return sorted((scratch / "built").iterdir())


def announce(message: str) -> None:
    """Write to the terminal too, since installers hide the output of a build that succeeds."""
    print(message, file=sys.stderr)
    if not sys.stderr.isatty():
        with contextlib.suppress(OSError, AttributeError), open(os.ctermid(), "w") as terminal:
            print(f"\n{message}", file=terminal)


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        package = Path(self.root, KERNEL)
        if version == "editable":
            for stale in package.glob(f"_*{sysconfig.get_config_var('EXT_SUFFIX')}"):
                stale.unlink()
        try:
            modules = compile_kernel(package / "source", Path(self.scratch.name))
        except Exception as error:
            announce(
                f"pinvlab: the compiled kernel was not built ({str(error).strip()[-200:]}). "
                "Everything works without it, but small matrices are slower. It needs GCC or "
                "Clang, and Python's headers."
            )
            return
        for module in modules:
            if version == "editable":
                shutil.copy(module, package)
            else:
                build_data["force_include"][str(module)] = f"pinvlab/kernel/{module.name}"
                build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
