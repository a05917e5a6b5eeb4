"""What a run is asked for, and what it will do. `planning.py` leads from one to the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

from fsnet_tf.compression.budgets.limits import Limits
from fsnet_tf.compression.kinds import Kinds
from fsnet_tf.export.wanted import WantedFile
from fsnet_tf.networks.predictor import Predictor
from fsnet_tf.training.recipes import Recipe
from fsnet_tf.training.start.networks import Network
from fsnet_tf.training.start.pretrained import Start


@dataclass(frozen=True)
class Shaping:
    """The arguments of `train` that shape the network, with its defaults."""

    ratio: float | Literal["auto"] | None = "auto"
    budget: int | None = None
    layout: str | None = None
    width: float | None = None
    cells: int | None = None
    channels: int | None = None
    stem_stride: int | None = None
    separable: bool = False
    kinds: Kinds | None = None
    genotype: Mapping[str, Any] | None = None

    def given(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        values = ((f, getattr(self, f.name)) for f in fields(self))
        return {f.name: value for f, value in values if value != f.default}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every choice of a run, but for those that sizing makes by exporting.

    Attributes:
        name: the network's, or a given model's fingerprint.
        source: a network to build, or a model to go on with.
        start: the pretrained one, if the budget holds enough of it.
        chosen: options for the builder that the start or the limits chose.
        leaner: the network's or the start's other options, which need less time or memory.
        side: of the pictures, if the network's row or the start chose it. The recipe's wins.
    """

    name: str
    source: Network | Predictor
    shaping: Shaping
    recipe: Recipe
    wanted: WantedFile
    limits: Limits = field(default_factory=Limits)
    start: Start | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    leaner: tuple[Mapping[str, Any], ...] = ()
    side: int | None = None

    def shaped(self, **changes: Any) -> Self:
        return replace(self, shaping=replace(self.shaping, **changes))

    @property
    def begins_trained(self) -> bool:
        """Compressing a given model undoes most of its training."""
        is_kept = isinstance(self.source, Predictor) and not self.shaping.given()
        return is_kept or self.start is not None

    def options(self) -> dict[str, Any]:
        """The arguments of the network's builder or of `compress`, and the budget."""
        asks_for_auto = isinstance(self.source, Network) and self.source.auto_ratio
        return ({"ratio": "auto"} if asks_for_auto else {}) | self.shaping.given() | {**self.chosen}
