"""The two cells of a DARTS network, and their JSON file."""

import json
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fsnet_lite.support.files import replacing, require_file

OPERATIONS = (
    "none",
    "max_pool_3x3",
    "avg_pool_3x3",
    "skip_connect",
    "sep_conv_3x3",
    "sep_conv_5x5",
    "dil_conv_3x3",
    "dil_conv_5x5",
)
CELL_INPUTS = EDGES_A_NODE = 2
_KEYS = ("normal", "normal_concat", "reduce", "reduce_concat")
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class Cell:
    """States 0 and 1 are the outputs of the last two cells. Each node is one more state.

    Attributes:
        edges: (operation, the state that it reads). Each two are added up to a node.
        concat: the states that make the cell's output.
    """

    edges: tuple[tuple[str, int], ...]
    concat: tuple[int, ...]

    def nodes(self) -> list[tuple[tuple[str, int], ...]]:
        starts = range(0, len(self.edges), EDGES_A_NODE)
        return [self.edges[start : start + EDGES_A_NODE] for start in starts]


@dataclass(frozen=True)
class Genotype:
    """The design of a DARTS network: which operations its two kinds of cell have.

    Get one from `read_genotype` or from a search.

    Attributes:
        normal: the cell that keeps the picture's size.
        reduce: the cell that halves it.
    """

    normal: Cell
    reduce: Cell

    def cells(self) -> dict[str, Cell]:
        return {"normal": self.normal, "reduce": self.reduce}

    def to_dict(self) -> dict[str, Any]:
        """Returns the content of the genotype's JSON file."""
        content: dict[str, Any] = {}
        for kind, cell in self.cells().items():
            content |= {kind: list(map(list, cell.edges)), f"{kind}_concat": list(cell.concat)}
        return content

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the genotype to `path` as JSON, which `read_genotype` reads."""
        lines = [f'  "{key}": {json.dumps(value)}' for key, value in self.to_dict().items()]
        with replacing(path) as draft:
            draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")


GenotypeLike = Genotype | Mapping[str, Any] | str | os.PathLike[str]


def read_genotype(genotype: GenotypeLike) -> Genotype:
    """Reads a genotype, and checks that a network can be built from it.

    Args:
        genotype: the path of a JSON file, that file's content as a dict, or a `Genotype`.

    Raises:
        ValueError: if it can't be built. The message names the entry, such as `normal[3]`.
        OSError: if the file can't be read.

    >>> cell = [["sep_conv_3x3", 0], ["skip_connect", 1]]
    >>> read_genotype({"normal": cell, "reduce": cell}).normal.concat
    (2,)
    """
    if isinstance(genotype, str | os.PathLike):
        name, content = f"The genotype '{os.fspath(genotype)}'", _load(genotype)
    else:
        name = "The genotype"
        content = genotype.to_dict() if isinstance(genotype, Genotype) else genotype
    try:
        if not isinstance(content, Mapping):
            raise ValueError(f"expected an object with the keys {_KEYS}")
        if unknown := [key for key in content if key not in _KEYS]:
            raise ValueError(f"the key {unknown[0]!r:.40} is none of {_KEYS}")
        return Genotype(_cell(content, "normal"), _cell(content, "reduce"))
    except ValueError as error:
        raise ValueError(f"{name} is refused: {error}.") from None


def _load(path: str | os.PathLike[str]) -> Any:
    with require_file(path).open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise ValueError(f"'{path}' is no genotype: it has more than {_MOST_BYTES:,} bytes.")
    try:
        return json.loads(content)  # Given bytes, it finds the encoding and drops a BOM.
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The genotype '{path}' is not JSON: {error}.") from None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range)


def _cell(content: Mapping[str, Any], kind: str) -> Cell:
    edges = content.get(kind)
    if not edges or not _is_list(edges) or len(edges) % EDGES_A_NODE:
        raise ValueError(f"`{kind}` must be a list with two [operation, input] for each node")
    checked = tuple(
        _edge(edge, CELL_INPUTS + index // EDGES_A_NODE, f"{kind}[{index}]")
        for index, edge in enumerate(edges)
    )
    nodes, key = range(CELL_INPUTS, CELL_INPUTS + len(edges) // EDGES_A_NODE), f"{kind}_concat"
    concat = content.get(key, nodes)
    if not _is_list(concat) or not concat:
        raise ValueError(f"`{key}` must be a list of states")
    return Cell(checked, tuple(_state(s, nodes, f"{key}[{i}]") for i, s in enumerate(concat)))


def _edge(edge: Any, states: int, place: str) -> tuple[str, int]:
    if not _is_list(edge) or len(edge) != 2:
        raise ValueError(f"{place} is {edge!r:.40}, not [operation, input]")
    if edge[0] not in OPERATIONS:
        raise ValueError(
            f"{place} has the unknown operation {edge[0]!r:.40}. There are {', '.join(OPERATIONS)}"
        )
    return edge[0], _state(edge[1], range(states), place)


def _state(state: Any, allowed: range, place: str) -> int:
    is_whole = isinstance(state, numbers.Integral) or (isinstance(state, float) and state % 1 == 0)
    if isinstance(state, bool) or not is_whole:
        raise ValueError(f"{place} names its state as {state!r:.40}, not as a whole number")
    if state not in allowed:
        raise ValueError(
            f"{place} reads the state {state!r:.40}, but can only read {allowed[0]} to "
            f"{allowed[-1]}"
        )
    return int(state)


_SEP, _POOL, _SKIP = "sep_conv_3x3", "max_pool_3x3", "skip_connect"
# The cells that Liu, Simonyan and Yang publish for CIFAR-10 in "DARTS" (ICLR 2019).
DARTS_V2 = read_genotype(
    {
        "normal": [
            *((_SEP, 0), (_SEP, 1), (_SEP, 0), (_SEP, 1)),
            *((_SEP, 1), (_SKIP, 0), (_SKIP, 0), ("dil_conv_3x3", 2)),
        ],
        "reduce": [
            *((_POOL, 0), (_POOL, 1), (_SKIP, 2), (_POOL, 1)),
            *((_POOL, 0), (_SKIP, 2), (_SKIP, 2), (_POOL, 1)),
        ],
    }
)
