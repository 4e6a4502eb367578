"""Build the compiled kernels; docs/contributing.md explains SKLEARN_LNC_BUILD."""

import os
import sys
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

MODE = os.environ.get("SKLEARN_LNC_BUILD", "optional")
if MODE not in ("optional", "required", "checked"):
    raise SystemExit(f"SKLEARN_LNC_BUILD must be optional, required or checked, not {MODE!r}.")
CHECKED = MODE == "checked"

if sys.platform == "win32":
    compile_flags = ["/O2", "/std:c++17"]
else:
    # Without contraction every instruction set rounds alike, so mixed clusters agree.
    compile_flags = ["-O3", "-std=c++17", "-ffp-contract=off", "-fno-math-errno", "-g0"]
sanitizer = ["-fsanitize=address", "-g", "-O1"] if CHECKED else []

extensions = cythonize(
    [
        Extension(
            "sklearn_lnc._kernels._compiled",
            ["sklearn_lnc/_kernels/_compiled.pyx"],
            depends=sorted(glob("sklearn_lnc/_kernels/**/*.hpp", recursive=True)),
            include_dirs=["sklearn_lnc/_kernels"],
            language="c++",
            define_macros=[("_GLIBCXX_ASSERTIONS", "1"), ("LNC_CHECKED", "1")] if CHECKED else [],
            extra_compile_args=compile_flags + sanitizer,
            extra_link_args=sanitizer,
        )
    ],
    compiler_directives={"language_level": 3, "boundscheck": CHECKED, "wraparound": False},
    force=True,
)
for extension in extensions:
    extension.optional = MODE == "optional"

setup(ext_modules=extensions)
