"""Lets an older Keras load a newer one's file, if that uses none of the settings that it lacks."""

import inspect
import json
import re
import shutil
import zipfile
from pathlib import Path
from typing import Any

import keras

_CONFIG = "config.json"


def is_of_a_newer_keras(archive: zipfile.ZipFile) -> bool:
    if "metadata.json" not in archive.namelist():
        return False
    writer = json.loads(archive.read("metadata.json")).get("keras_version")
    return _release(str(writer)) > _release(keras.version())


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def copy_for_this_keras(archive: zipfile.ZipFile, path: Path) -> Path:
    with zipfile.ZipFile(path, "w") as copy:
        config = json.loads(archive.read(_CONFIG), object_hook=_without_unused_settings)
        copy.writestr(_CONFIG, json.dumps(config))
        for name in set(archive.namelist()) - {_CONFIG}:
            with archive.open(name) as source, copy.open(name, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)
    return path


def _without_unused_settings(entry: dict[str, Any]) -> dict[str, Any]:
    name, config = entry.get("class_name"), entry.get("config")
    if not (isinstance(name, str) and isinstance(config, dict)):
        return entry
    stock = getattr(keras.layers, name, None) or getattr(keras.initializers, name, None)
    if not (isinstance(stock, type) and str(entry.get("module")).startswith(("keras", "fsnet_tf"))):
        return entry
    constructors = (vars(kind)["__init__"] for kind in stock.__mro__ if "__init__" in vars(kind))
    known = {key for function in constructors for key in inspect.signature(function).parameters}
    for key in config.keys() - known:
        is_off = config[key] is None or config[key] is False
        if is_off or (key == "renorm_momentum" and not config.get("renorm")):
            del config[key]
    return entry
