"""Compiles the libraries into the package. The metadata is in pyproject.toml."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).parent
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
    "dependencies"
]
(TENSORFLOW,) = (name for name in DEPENDENCIES if name.startswith("tensorflow>="))
# pip hides the user's packages from an isolated build by these variables.
USERS_ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "PYTHONNOUSERSITE")
}


def release_in(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)[:2]]


def user_keeps_a_tensorflow() -> bool:
    """The op works only with the one that it was compiled against, so then it must be that one."""
    code = "import importlib.metadata as m; print(m.version('tensorflow'))"
    found = subprocess.run(
        [sys.executable, "-c", code], env=USERS_ENVIRONMENT, capture_output=True, text=True
    )
    return release_in(found.stdout) >= release_in(TENSORFLOW)


KEEPS_TENSORFLOW = user_keeps_a_tensorflow()


class BuildWithLibraries(build_py):
    def run(self) -> None:
        super().run()
        package = Path("fsnet_tf")
        if not self.editable_mode:
            package = self.build_lib / package
            # `fsnet build` recompiles from these.
            shutil.rmtree(package / "custom_ops", ignore_errors=True)
            shutil.copytree("custom_ops", package / "custom_ops")
        if not self._compiles("build_libraries", package / "lib"):
            self.warn("Installing without compiled code; add it with `fsnet build`.")
        elif shutil.which(os.environ.get("NVCC") or "nvcc") and not self._compiles(
            "build_cuda_library", package / "lib"
        ):
            self.warn("Installing without CUDA; add it with `fsnet build --cuda`.")

    def _compiles(self, function: str, folder: Path) -> bool:
        # By path, since importing the package needs all of its dependencies.
        code = (
            "import pathlib, runpy, sys; "
            f"runpy.run_path('fsnet_tf/ops/compiler.py')['{function}'](pathlib.Path(sys.argv[1]))"
        )
        environment = USERS_ENVIRONMENT if KEEPS_TENSORFLOW else None
        command = [sys.executable, "-c", code, str(folder.resolve())]
        return subprocess.run(command, cwd=ROOT, env=environment).returncode == 0


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    cmdclass={"build_py": BuildWithLibraries},
    distclass=PlatformDistribution,
    # On Windows and macOS, Bazel's file `BUILD` has the name of the usual folder.
    options={"build": {"build_base": ".build" if (ROOT / "build").is_file() else "build"}},
    setup_requires=[] if KEEPS_TENSORFLOW else [TENSORFLOW],
)
