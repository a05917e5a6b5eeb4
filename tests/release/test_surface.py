"""A name, parameter or flag of a release may get company, but is never lost or moved."""

import importlib
import json
from pathlib import Path

import pytest

from release import surface

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
# Their default is now None, which other tests hold to the result of the released default.
DECIDED_LATER = {
    *(
        f"fsnet_tf{p}.export_tflite {name}"
        for p in ("", ".export")
        for name in ("form", "io_dtype")
    ),
    *("export --form", "export --io-dtype", "train --model"),
    "fsnet_tf.comparison.compare depth",
}


def lost_parameters(name, released, current):
    def is_positional(word):
        return not word.startswith("*")

    def keeps(old, new):
        key = old.partition("=")[0]
        if f"{name} {key.removeprefix('*, ')}" in DECIDED_LATER:
            return new == f"{key}=None"
        return new == old or (key == old and new.startswith(f"{key}="))

    positional = [word for word in current if is_positional(word)]
    lost = [
        word
        for place, word in enumerate(released)
        if not any(
            keeps(word, new)
            for new in (positional[place : place + 1] if is_positional(word) else current)
        )
    ]
    newly_required = [
        word for word in current if word not in released and "=" not in word and "**" not in word
    ]
    return lost + newly_required


def flag_is_kept(name, released, current):
    default = None if name in DECIDED_LATER else released["default"]
    return (
        (current["nargs"], current["default"]) == (released["nargs"], default)
        and current["required"] <= released["required"]
        and (not current["choices"] or set(released["choices"] or [None]) <= {*current["choices"]})
    )


@pytest.mark.parametrize("release", RECORDS)
def test_every_released_name_and_parameter_is_kept(release):
    released, current = RECORDS[release]["python"], surface.python_names()
    assert not released.keys() - current.keys()
    lost = {name: lost_parameters(name, words, current[name]) for name, words in released.items()}
    assert not {name: words for name, words in lost.items() if words}


@pytest.mark.parametrize("release", RECORDS)
def test_every_released_flag_is_kept(release):
    released, current = RECORDS[release]["flags"], surface.flags()
    assert not released.keys() - current.keys()
    assert not [name for name in released if not flag_is_kept(name, released[name], current[name])]
    commands = {name.split()[0] for name in released}
    added = [name for name in current.keys() - released.keys() if name.split()[0] in commands]
    assert not [name for name in added if current[name]["required"]]


@pytest.mark.parametrize(
    "current",
    [
        ["a", "*, c=2"],
        ["b=1", "a", "*, c=2"],
        ["a", "b=5", "*, c=2"],
        ["a", "b=1", "*, c=2", "*, d"],
    ],
)
def test_a_lost_moved_changed_or_newly_required_parameter_is_noticed(current):
    assert lost_parameters("f", ["a", "b=1", "*, c=2"], current)


def test_a_released_module_name_leads_to_the_very_module():
    from fsnet_tf.benchmark.forms import compare_forms
    from fsnet_tf.errors import FSNetWarning

    import fsnet_tf as fs

    assert FSNetWarning is fs.FSNetWarning
    assert compare_forms is fs.cli.benchmark.compare_forms
    assert fs.layout is fs.summary.layout
    assert not hasattr(fs, "no_such_module")


@pytest.mark.parametrize("package", ["fsnet_tf", "fsnet_tf.support"])
@pytest.mark.parametrize(
    "name", ["arguments", "description", "errors", "files", "progress", "tables"]
)
def test_a_module_that_went_to_fsnet_lite_keeps_its_released_names(package, name):
    now = importlib.import_module(f"fsnet_lite.support.{name}")
    assert importlib.import_module(f"{package}.{name}") is now
