"""Compiles the op and the delegate into the package. The metadata is in pyproject.toml."""

import runpy
import shutil
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

# By path, since importing the package needs all of its dependencies.
compiler = runpy.run_path(str(Path(__file__).parent / "fsnet_tf/compiler.py"))


class BuildWithLibraries(build_py):
    def run(self) -> None:
        super().run()
        package = Path("fsnet_tf")
        if not self.editable_mode:
            package = self.build_lib / package
            # `fsnet build` recompiles from these.
            shutil.rmtree(package / "custom_ops", ignore_errors=True)
            shutil.copytree("custom_ops", package / "custom_ops")
        try:
            compiler["build_libraries"](package / "lib")
        except compiler["NoCompilerError"] as error:
            self.warn(f"{error} Installing without compiled code; add it with `fsnet build`.")


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(cmdclass={"build_py": BuildWithLibraries}, distclass=PlatformDistribution)
