"""Builds the solver with rustc, which is all that it needs."""

import os
import subprocess

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class BuildWithRustc(build_ext):
    def build_extension(self, ext: Extension) -> None:
        library = self.get_ext_fullpath(ext.name)
        os.makedirs(os.path.dirname(library), exist_ok=True)
        flags = ["--edition=2021", "--crate-type=cdylib", "-Copt-level=3", "-Cstrip=symbols"]
        try:
            subprocess.run([os.environ.get("RUSTC", "rustc"), *flags, *ext.sources, "-o", library], check=True)
        except FileNotFoundError:
            raise SystemExit("building this package needs rustc, version 1.95 or later") from None


setup(ext_modules=[Extension("PACKAGE._solver", ["solver.rs"])], cmdclass={"build_ext": BuildWithRustc})
