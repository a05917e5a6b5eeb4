"""Which layers `compress` replaces, at what ratio, and why it leaves the others alone."""

import difflib
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import keras

from fsnet_lite.support.arguments import one_of
from fsnet_lite.support.progress import Progress, ignore_progress
from fsnet_tf.compression.budgets.parsing import (
    LARGEST_FILE,
    BudgetTooSmall,
    check_layout_has_a_size,
    parse_budget,
)
from fsnet_tf.compression.budgets.ratios import ratios_within
from fsnet_tf.compression.kinds import DEFAULT_KINDS, Kinds, check_kinds, kind_of, small_heads
from fsnet_tf.compression.obstacles import NOT_A_CONVOLUTION, Obstacles, has_kernel
from fsnet_tf.export.wanted import WantedFile, wanted_file
from fsnet_tf.networks.calibration import Calibration, read_calibration
from fsnet_tf.networks.described import description_of
from fsnet_tf.networks.model_checks import require_built
from fsnet_tf.networks.signature import input_specs
from fsnet_tf.networks.structure import walk
from fsnet_tf.summary.layout import NETWORK_LAYOUTS, check_ratio, kernel_layout

DEFAULT_RATIO = 4

Ratio = float | Mapping[str, float | None]
Filters = str | re.Pattern[str] | Sequence[str] | Callable[[keras.Layer], bool] | None


@dataclass(frozen=True)
class Choice:
    """What `compress` does to one layer.

    Attributes:
        layer, name: the original layer, and its name.
        ratio: the ratio of the FS layer that replaces it, or None if it is left alone.
        reason: why it is left alone, or None if it is replaced.
    """

    layer: keras.Layer = field(repr=False)
    name: str
    ratio: float | None
    reason: str | None


@dataclass(frozen=True, repr=False)
class Plan:
    """What `compress` does to a model. `plan` returns one.

    Printing it shows the layers that are left alone, and any ratios that a budget chose.

    Attributes:
        choices: a `Choice` for each convolution and `Dense` layer. Iterating gives these.
        budget: the most bytes of the file, or None.
        further_saving: how many fewer weights the model would have with `kinds="all"`. Under a
            budget, that is at the default ratio.
    """

    choices: tuple[Choice, ...]
    budget: int | None = None
    further_saving: int = 0

    def __iter__(self) -> Iterator[Choice]:
        return iter(self.choices)

    @property
    def replaced(self) -> list[Choice]:
        """The choices of the layers that become FS layers."""
        return [choice for choice in self if choice.reason is None]

    @property
    def left_alone(self) -> dict[str, str]:
        """Why each of the other layers is left alone, by its name."""
        return {choice.name: choice.reason for choice in self if choice.reason}

    def __repr__(self) -> str:
        names = defaultdict(list)
        if self.budget:
            for choice in self.replaced:
                names[f"At ratio {choice.ratio}"].append(choice.name)
        for choice in self:
            if choice.reason:
                names[f"Left alone ({choice.reason})"].append(choice.name)
        lines = [f"FS layers replace {len(self.replaced)} of {len(self.choices)} layers."]
        for title, group in names.items():
            line = f"{title}: {', '.join(group)}"
            lines += textwrap.wrap(line, 100, subsequent_indent="    ", break_long_words=False)
        return "\n".join(lines + self._hints())

    def _hints(self) -> list[str]:
        if not self.further_saving:
            return []
        ratio = f" at ratio {DEFAULT_RATIO}" if self.budget else ""
        return [f'kinds="all" would save {self.further_saving:,} more weights{ratio}.']


def plan(
    model: keras.Model,
    ratio: Ratio = DEFAULT_RATIO,
    *,
    filters: Filters = None,
    kinds: Kinds = DEFAULT_KINDS,
    budget: int | str | None = None,
    target: str | None = None,
    form: str | None = None,
    bits: int | None = None,
    layout: str = "aligned",
    sample_data: Any = None,
    progress: Progress = ignore_progress,
) -> Plan:
    """Returns what `compress` does to each layer, given the same arguments. It fits nothing.

    Args:
        model, ratio, filters, kinds, layout, progress: as in `compress`.
        budget, target, form, bits: as in `compress`.
        sample_data: typical inputs. Only a `budget` needs them, and only if the model's inputs
            have no fixed size.

    Raises:
        ValueError: as `compress` does.

    >>> stack = [keras.layers.Conv2D(8, 3, name="a"), keras.layers.DepthwiseConv2D(3, name="b")]
    >>> plan(keras.Sequential([keras.Input((8, 8, 4)), *stack]))
    FS layers replace 1 of 2 layers.
    Left alone (a depthwise convolution): b
    """
    wanted = file_of_budget(budget, model, target, form, bits)
    draft = draft_plan(model, ratio, filters, budget, layout, kinds)
    if draft.budget and sample_data is not None:
        sample_data = read_calibration(sample_data, input_specs(model), 1, "sample_data")
    return fit_to_budget(draft, wanted, model, layout, sample_data, progress)


def file_of_budget(
    budget: int | str | None,
    model: keras.Model,
    target: str | None,
    form: str | None,
    bits: int | None,
) -> WantedFile:
    options = {"target": target, "form": form, "bits": bits}
    given = {name: value for name, value in options.items() if value is not None}
    if given and budget is None:
        raise ValueError(
            "`target`, `form` and `bits` say which file a `budget` is for, so they need one. "
            f"Received: {', '.join(f'{name}={value!r}' for name, value in given.items())}"
        )
    return wanted_file(description_of(model) if budget else None, target, form, bits)


def draft_plan(
    model: keras.Model,
    ratio: Ratio,
    filters: Filters,
    budget: int | str | None,
    layout: str,
    kinds: Kinds,
) -> Plan:
    """The quick part, which finds every mistake in the arguments. A budget is not yet met."""
    require_built(model)
    one_of(layout, NETWORK_LAYOUTS, "layout")
    if budget is not None:
        budget = parse_budget(budget, LARGEST_FILE)
        check_layout_has_a_size(layout)
        if ratio != DEFAULT_RATIO:
            raise ValueError(
                f"A `budget` chooses the ratios, so give none. Received: ratio={ratio}"
            )
    obstacles, of_all_kinds = Obstacles(model, check_kinds(kinds)), Obstacles(model)
    ratio = _checked_ratios(ratio, model, obstacles)
    layers, selects = list(filter(has_kernel, walk(model))), _selector(filters)
    by_default = budget is None and filters is None and not isinstance(ratio, Mapping)
    heads = small_heads(model, layers) if by_default else []

    def choose(layer: keras.Layer, obstacles: Obstacles) -> Choice:
        wanted = ratio.get(layer.name) if isinstance(ratio, Mapping) else ratio
        reason = obstacles.of(layer)
        if reason is None and not selects(layer):
            reason = "not selected by `filters`"
        if reason is None and wanted is None:
            reason = "given no ratio"
        if reason is None and layer in heads:
            reason = "an output layer with few of the weights"
        return Choice(layer, layer.name, None if reason else wanted, reason)

    choices = tuple(choose(layer, obstacles) for layer in layers)
    # A user's function may read what only the wanted kinds have, such as `kernel_size`.
    others = (
        [] if callable(filters) else [choose(c.layer, of_all_kinds) for c in choices if c.reason]
    )
    result = Plan(choices, budget, sum(_saving(choice, layout) for choice in others))
    candidates = [choice.name for choice in result if obstacles.of(choice.layer) is None]
    if filters is not None and candidates and not result.replaced:
        raise ValueError(
            "`filters` selects no layer to compress. Those that can be compressed are "
            f"{textwrap.shorten(', '.join(candidates), 200, placeholder=' ...')}. "
            f"Received: filters={filters!r}"
        )
    return result


def _saving(choice: Choice, layout: str) -> int:
    if choice.ratio is None:
        return 0
    shape, layout = choice.layer.kernel.shape, "aligned" if layout == "dfs" else layout
    return int(math.prod(shape) - kernel_layout(shape, choice.ratio, layout).length)


def fit_to_budget(
    draft: Plan,
    wanted: WantedFile,
    model: keras.Model,
    layout: str,
    samples: Calibration | None,
    progress: Progress,
) -> Plan:
    """If `draft` has a budget, chooses among the layers that it replaces."""
    if draft.budget is None:
        return draft
    layers = [choice.layer for choice in draft.replaced]
    try:
        ratios = ratios_within(draft.budget, wanted, model, layers, layout, samples, progress)
    except BudgetTooSmall as error:
        raise ValueError(" ".join([str(error), *draft._hints()])) from None

    def choose(choice: Choice) -> Choice:
        if choice.reason or choice.layer in ratios:
            return replace(choice, ratio=ratios.get(choice.layer))
        return replace(choice, ratio=None, reason="the budget has room for it")

    return replace(draft, choices=tuple(map(choose, draft)))


def _selector(filters: Filters) -> Callable[[keras.Layer], bool]:
    if filters is None:
        return lambda layer: True
    if callable(filters):
        return filters
    patterns: Sequence[Any] = filters if isinstance(filters, list | tuple) else [filters]
    if not all(isinstance(pattern, str | re.Pattern) for pattern in patterns):
        raise ValueError(
            "`filters` chooses layers: it must be a regex for their names, a list of regexes, "
            f"or a function of a layer. Received: filters={filters!r:.100}"
        )
    try:
        compiled = [re.compile(pattern) for pattern in patterns]
    except re.error as error:
        raise ValueError(
            f"`filters` is not a valid regex: {error}. Received: filters={filters!r}"
        ) from None
    return lambda layer: any(pattern.search(layer.name) for pattern in compiled)


def _checked_ratios(ratio: Ratio, model: keras.Model, obstacles: Obstacles) -> Ratio:
    if not isinstance(ratio, Mapping):
        return check_ratio(ratio)
    if not ratio:
        raise ValueError("`ratio` must name at least one layer. Received: ratio={}")
    by_name = defaultdict(list)  # Nested models may repeat a name.
    for layer in walk(model):
        by_name[layer.name].append(layer)
    checked: dict[str, float | None] = {}
    for name, value in ratio.items():
        if name not in by_name:
            close = difflib.get_close_matches(str(name), by_name, n=1)
            hint = f" Did you mean '{close[0]}'?" if close else ""
            raise ValueError(f"`ratio` names {name!r}, but the model has no such layer.{hint}")
        if value is None:
            continue
        reasons = [obstacles.of(x) if has_kernel(x) else NOT_A_CONVOLUTION for x in by_name[name]]
        if all(reasons):
            layer = by_name[name][0]
            is_possible = kind_of(layer) and Obstacles(model).of(layer) is None
            hint = ' Pass kinds="all".' if is_possible else ""
            raise ValueError(
                f"`ratio` names '{name}', which can't be compressed: {reasons[0]}.{hint}"
            )
        try:
            checked[name] = check_ratio(value)
        except ValueError as error:
            raise ValueError(f"For the layer '{name}': {error}") from None
    return checked
