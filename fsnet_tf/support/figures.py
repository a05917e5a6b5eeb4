"""Figures that need no display. matplotlib loads at the first one, since it takes a second."""

import os
from pathlib import Path
from typing import Any

from fsnet_lite.support.files import replacing

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def new_figure(width: float, height: float, constrained: bool = True) -> Any:
    """The sides are in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained" if constrained else None)


def check_figure_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"Can't write '{path}': its name must end in {', '.join(_FORMATS)}.")


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    check_figure_path(path)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=100, format=Path(path).suffix[1:].lower())
