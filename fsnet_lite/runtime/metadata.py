"""Our entry in a TFLite file's metadata: a JSON object."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ai_edge_litert import schema_py_generated as schema

from fsnet_lite.support.description import Description

NAME = b"fsnet_tf"
# A file states the first version that had its form, so older forms' files stay as they were.
_VERSIONS = {"compact": 1, "expanded": 1, "factored": 2, "custom": 3}


def encode(
    form: str,
    outputs_are_named: bool,
    description: Description | None = None,
    output_names: Sequence[str] = (),
) -> bytes:
    entry = {"format_version": _VERSIONS[form], "form": form, "named_outputs": outputs_are_named}
    if len(output_names) > 1 and not outputs_are_named:
        entry["output_names"] = list(output_names)
    return encode_entry(entry | (description.to_dict() if description else {}))


def encode_entry(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode()


def read(content: bytes) -> dict[str, Any]:
    """Returns the entry, which is empty for a file that another tool wrote."""
    model = schema.Model.GetRootAs(content)
    for entry in map(model.Metadata, range(model.MetadataLength())):
        if entry.Name() == NAME:
            return dict(json.loads(model.Buffers(entry.Buffer()).DataAsNumpy().tobytes()))
    return {}
