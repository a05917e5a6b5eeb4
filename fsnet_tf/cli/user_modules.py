"""`--import`: makes a user's own layers known to Keras."""

import importlib
import inspect
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from types import ModuleType

from fsnet_lite.support.files import require_file


def knowing_objects_of(modules: Sequence[str]) -> AbstractContextManager[object]:
    """Within it, a model may use the modules' classes and functions, registered or not."""
    if not modules:
        return nullcontext()
    import keras

    objects = {
        name: value
        for module in map(_imported, modules)
        for name, value in vars(module).items()
        if inspect.isclass(value) or inspect.isfunction(value)
        if not value.__module__.startswith(("keras.", "tensorflow.", "fsnet_tf."))
    }
    scope: AbstractContextManager[object] = keras.saving.custom_object_scope(objects)
    return scope


def _imported(text: str) -> ModuleType:
    """As `python` would, it looks in the working folder, or in a file's own, first."""
    file = require_file(text).resolve() if text.endswith(".py") else None
    folder, name = (file.parent, file.stem) if file else (Path.cwd(), text)
    sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(name)
    except Exception as error:  # Whatever the user's code raises.
        raise ValueError(f"Can't import '{text}': {type(error).__name__}: {error}") from error
    if file and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise ValueError(f"Can't import '{text}': another module is named '{name}'. Rename it.")
    return module
