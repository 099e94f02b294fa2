"""Builds the extension modules: the inner loops once for each instruction set.

Each module is kept in build/modules under a digest of all that went into it. pip's isolated builds start
afresh each time, and take it from there.
"""

import gc
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("rfm_numeric")
LOOPS = PACKAGE / "_kernel/loops"
KEPT = Path("build/modules")
DIRECTIVES = {"language_level": 3, "cdivision": True, "cpow": True, "auto_pickle": False, "binding": False}
X86_VARIANTS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
# The exact sums and products need every step rounded as written. These flags come last, so they undo what
# CFLAGS, LDFLAGS or a compiler wrapper has set; at the link step they keep out the code that flushes tiny
# numbers to zero in the whole process. The modules check their arithmetic at import.
EXACT_ARITHMETIC = ["-fno-fast-math", "-fno-math-errno", "-fno-trapping-math"]
EXACT_LINKING = ["-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations"]
# Not every compiler has a flag that undoes these, so they are taken out.
UNSAFE_FLAGS = re.compile(
    r"-fsingle-precision-constant|-mfpmath=.*|-mpc(32|64)|-mdaz-ftz|-ffp-eval-method=.*"
)


def compile_flags(extension: Extension, x86: bool) -> list[str]:
    name = extension.name.rpartition(".")[2]
    # Fused multiply-adds speed up the loops, but would break the exact sums and products elsewhere.
    level, contraction = ("-O3", "fast") if name.startswith("loops") else ("-O2", "off")
    if x86 and extension.name.endswith("_shells.loops_portable"):
        level = "-O1"  # the slowest to compile, and only a processor without AVX2 runs it
    instructions = X86_VARIANTS.get(name.rpartition("_")[2], [])
    if platform.machine().lower() in ("i386", "i686"):
        instructions = ["-msse2", "-mfpmath=sse"]  # the x87 unit rounds twice
    return ["-g0", level, *EXACT_ARITHMETIC, f"-ffp-contract={contraction}", *instructions]


def with_includes(source: Path) -> list[Path]:
    names = re.findall(r"""^\s*include\s+["'](.+?)["']""", source.read_text(encoding="utf-8"), re.MULTILINE)
    return [source, *(path for name in names for path in with_includes(source.parent / name))]


def digest(source: Path, settings: object) -> str:
    """Of a module's own files, all declarations and headers, Python, Cython and the settings."""
    shared = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".pxd", ".h"))
    files = [(path.as_posix(), path.read_bytes()) for path in (*with_includes(source), *shared)]
    tools = sys.version, sys.base_prefix, Cython.__version__
    return hashlib.sha256(repr((files, tools, settings)).encode()).hexdigest()[:16]


class BuildModules(build_ext):
    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        gnu_flags = self.compiler.compiler_type != "msvc"
        x86 = gnu_flags and platform.machine().lower() in ("x86_64", "amd64")
        self.extensions = [e for e in self.extensions if x86 or not e.optional]
        tools = [self.plat_name, self.debug, self.define, self.undef, DIRECTIVES]
        tools += [os.environ.get(name) for name in ("CPATH", "CL", "_CL_", "LINK", "VCToolsVersion")]
        for command in (self.compiler.compiler_so, self.compiler.linker_so) if gnu_flags else ():
            command[:] = [word for word in command if not UNSAFE_FLAGS.fullmatch(word)]
            tools += [command, subprocess.run([*command, "--version"], capture_output=True).stdout]
        self.kept = {}
        for e in self.extensions:
            e.extra_compile_args = compile_flags(e, x86) if gnu_flags else ["/fp:precise"]
            e.extra_link_args = EXACT_LINKING if gnu_flags else []
            settings = [*tools, e.extra_compile_args, e.extra_link_args, self.get_ext_filename(e.name)]
            self.kept[e.name] = KEPT / e.name / digest(Path(e.sources[0]), settings)
        if stale := [e for e in self.extensions if self.force or not self.kept[e.name].exists()]:
            self.translate(stale)
        super().build_extensions()

    def translate(self, extensions: list[Extension]) -> None:
        """Cython's step. Digests decide what is stale, as the times of files cannot be trusted."""
        gc.disable()  # Cython makes little garbage, and would spend a sixth of its time looking for it
        options = {"build_dir": "build/cython", "compiler_directives": DIRECTIVES, "force": True}
        translated = cythonize(extensions, nthreads=min(self.parallel, len(extensions)), **options)
        gc.enable()
        for extension, in_c in zip(extensions, translated, strict=True):
            extension.sources = in_c.sources

    def build_extension(self, extension: Extension) -> None:
        kept, target = self.kept[extension.name], Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        if kept.exists() and not self.force:
            shutil.copy(kept, target)
            return
        super().build_extension(extension)
        shutil.rmtree(kept.parent, ignore_errors=True)
        kept.parent.mkdir(parents=True)
        os.replace(shutil.copy(target, kept.with_suffix(".part")), kept)  # whole, or not at all


# The longest jobs go first, so that the cores end together.
sources = sorted(PACKAGE.rglob("*.pyx"), key=lambda s: (-sum(p.stat().st_size for p in with_includes(s)), s))
extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[str(LOOPS), str(source.parent)],
        optional=source.stem.rpartition("_")[2] in X86_VARIANTS,
    )
    for source in sources
]
setup(ext_modules=extensions, cmdclass={"build_ext": BuildModules})
