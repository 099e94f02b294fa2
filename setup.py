"""Builds the extension modules: the inner loops once for each instruction set.

Each module is kept in build/modules under a digest of all that went into it. pip's isolated builds start
afresh each time, and take it from there.
"""

import copy
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import Cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("rfm_numeric")
LOOPS = PACKAGE / "_kernel/loops"
KEPT = Path("build/modules")
DIRECTIVES = "language_level=3,cdivision=True,cpow=True,auto_pickle=False,binding=False"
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


def compile_flags(name: str) -> list[str]:
    # Fused multiply-adds speed up the loops, but would break the exact sums and products elsewhere.
    level, contraction = ("-O3", "fast") if name.startswith("loops") else ("-O2", "off")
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
        self.toolchain = [self.plat_name, self.debug, self.define, self.undef]
        self.toolchain += [
            os.environ.get(name) for name in ("CL", "_CL_", "LINK", "_LINK_", "VCToolsVersion")
        ]
        if gnu_flags:
            for command in (self.compiler.compiler_so, self.compiler.linker_so):
                command[:] = [word for word in command if not UNSAFE_FLAGS.fullmatch(word)]
                version = subprocess.run([*command, "--version"], capture_output=True).stdout
                self.toolchain += [command, version]
        for extension in self.extensions:
            name = extension.name.rpartition(".")[2]
            extension.extra_compile_args = compile_flags(name) if gnu_flags else ["/fp:precise"]
            extension.extra_link_args = EXACT_LINKING if gnu_flags else []
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        """Runs in several threads, each of which waits for Cython and then for the compiler."""
        source, target = Path(extension.sources[0]), Path(self.get_ext_fullpath(extension.name))
        flags = DIRECTIVES, extension.extra_compile_args, extension.extra_link_args, extension.include_dirs
        kept = KEPT / extension.name / digest(source, [self.toolchain, flags, target.name])
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        if kept.exists() and not self.force:
            shutil.copy(kept, target)
            return
        translated = Path("build/cython", source.with_suffix(".c"))
        translated.parent.mkdir(parents=True, exist_ok=True)
        cython = [sys.executable, "-m", "cython", "-X", DIRECTIVES, "--module-name", extension.name]
        subprocess.run([*cython, "-I", ".", "-o", translated, source], check=True)
        in_c = copy.copy(extension)
        in_c.sources = [str(translated)]
        super().build_extension(in_c)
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
