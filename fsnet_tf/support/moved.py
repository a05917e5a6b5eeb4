"""Keeps a program working that imports a module by the name that it had in a release."""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_TAKEN_IN = {
    "support": ("figures",),
    "summary": ("layout", "placed_layout"),
    "ops": ("compiler",),
    "networks": (
        *("calibration", "classifier", "described", "expansion", "loading", "model_checks"),
        *("plotting", "predictor", "quantization", "reporting", "signature", "structure"),
    ),
    "detection": ("detector",),
    "compression": ("budgets",),
    "cli": ("benchmark", "demo"),
}
_NOW_IN_LITE = ("arguments", "description", "errors", "files", "progress", "tables")

# A module's released name -> its name now. What is inside a package moves with it.
_MOVES = {
    **{f"fsnet_tf.{x}": f"fsnet_tf.{home}.{x}" for home, names in _TAKEN_IN.items() for x in names},
    **{f"fsnet_tf.{x}": f"fsnet_lite.support.{x}" for x in _NOW_IN_LITE},
    **{f"fsnet_tf.support.{x}": f"fsnet_lite.support.{x}" for x in _NOW_IN_LITE},
    "fsnet_tf.library_folders": "fsnet_lite.runtime.library_folders",
}


def _new_name(name: str) -> str | None:
    if name in _MOVES:
        return _MOVES[name]
    package, _, module = name.rpartition(".")
    home = _new_name(package) if package else None
    return home and f"{home}.{module}"


class _Forwarder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if _new_name(name) else None

    def exec_module(self, module: ModuleType) -> None:
        # The very same module, so that its classes are not defined and registered twice.
        sys.modules[module.__name__] = importlib.import_module(str(_new_name(module.__name__)))


def forward_imports() -> None:
    sys.meta_path.insert(0, _Forwarder())
