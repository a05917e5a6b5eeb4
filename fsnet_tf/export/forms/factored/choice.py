"""Chooses how to store each layer, by its bytes and its time. It needs only their shapes."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from fsnet_tf.export.forms.factored import costs, whole
from fsnet_tf.export.forms.factored.convolution import Convolution, evenly_spaced
from fsnet_tf.export.forms.factored.factorings import HIGH_RATIO, programs_for
from fsnet_tf.export.forms.factored.goal import TIME_FOR_A_BYTE, Goal
from fsnet_tf.export.forms.factored.processors import PROCESSORS
from fsnet_tf.export.forms.factored.program import Step
from fsnet_tf.export.forms.stored_layer import StoredLayer
from fsnet_tf.summary.layout import SummaryLayout

# Each ADD rounds. One less in every layer is worth this share of the time.
_TIME_FOR_A_ROUNDING = 0.1
# Times the layer's least bytes. It bounds those whose stride is no half of a lower ratio's.
_MOST_AT_A_HIGH_RATIO = 1.15
# Arm's Ethos-U takes no larger stride, and the closing depthwise convolution has one a term.
_MOST_TERMS_ON_AN_NPU = 3
# A dense network that is quicker than this on one plain thread is not worth waking another for.
_LEAST_NANOSECONDS_FOR_THREADS = 200_000


@dataclass(frozen=True)
class Option:
    """One way to store a layer. Its bytes, and its time by processor and threads, are estimates."""

    name: str
    is_factored: bool
    packed: bool
    bytes: int
    nanoseconds: Mapping[tuple[str, int], float] = field(compare=False)
    steps: tuple[Step, ...] = field(repr=False)

    def speed_over(self, other: "Option", goal: Goal) -> float:
        shares = [self.nanoseconds[x] / other.nanoseconds[x] for x in _machines_of(goal)]
        return len(shares) / sum(shares)


@dataclass(frozen=True)
class Choice:
    """`plain` is the convolution as it is, and `factored` the best factoring, if it has one."""

    chosen: Option
    plain: Option
    factored: Option | None
    goal: Goal = field(default_factory=Goal)

    @property
    def keeps_the_operator(self) -> bool:
        return self.chosen is self.plain

    def describe(self, name: str) -> StoredLayer:
        chosen, bits = self.chosen, 4 if self.chosen.packed else 8
        before, after = ([x.nanoseconds[p, 1] for p in PROCESSORS] for x in (self.plain, chosen))
        without, with_them = (old / new for old, new in zip(before, after, strict=True))
        reason = self._reason()
        return StoredLayer(
            name, chosen.name, bits, chosen.bytes, without, reason, with_them, tuple(before)
        )

    def _reason(self) -> str:
        chosen, plain, factored = self.chosen, self.plain, self.factored
        if chosen.is_factored:
            if chosen.speed_over(plain, self.goal) < 1:
                return "the bytes saved outweigh the time lost"
            return "it is smaller and faster" if chosen.bytes < plain.bytes else "it is faster"
        if factored is None:
            return "no factoring saves weights" if self.keeps_the_operator else "it is faster"
        return (
            f"factored, it would have {factored.bytes / chosen.bytes:.2f} times the bytes, "
            f"at {factored.speed_over(chosen, self.goal):.2f} times the speed"
        )


def unfactored(name: str, layout: SummaryLayout, gathers: bool) -> StoredLayer:
    """Describes a layer that stays as in the compact form."""
    uneven = evenly_spaced(layout) is None
    reason = "its filters are unevenly spaced" if uneven else "it is inside a loop"
    if gathers:
        return StoredLayer(name, "gathered", 8, layout.length, None, reason)
    return StoredLayer(name, "whole", 8, layout.filters * layout.filter_size, 1.0, reason, 1.0)


def choose(convolutions: Sequence[Convolution], bits: int, goal: Goal) -> list[Choice]:
    """A byte has one price for all layers, so those with much work for each weight get more."""
    every = [options_for(convolution, bits == 4, goal.unpacks) for convolution in convolutions]
    if sum(some[0].nanoseconds["plain", 1] for some in every) < _LEAST_NANOSECONDS_FOR_THREADS:
        goal = replace(goal, threads=(1,))
    if goal.for_npu:
        every = [tuple(filter(_suits_an_npu, some)) for some in every]
    options = [
        _no_larger_than_at_half_the_ratio(convolution, some, bits, goal)
        for convolution, some in zip(convolutions, every, strict=True)
    ]
    least_times = {
        machine: sum(min(option.nanoseconds[machine] for option in some) for some in options)
        for machine in _machines_of(goal)
    }
    least_bytes = sum(min(option.bytes for option in some) for some in options)

    def cost(option: Option) -> float:
        roundings = sum(step.operator == "ADD" for step in option.steps)
        times = [option.nanoseconds[machine] / least for machine, least in least_times.items()]
        return (
            sum(times) / len(times)
            + TIME_FOR_A_BYTE[goal.prefer] * option.bytes / least_bytes
            + _TIME_FOR_A_ROUNDING * roundings / len(options)
        )

    return [
        Choice(
            min(allowed, key=cost),
            some[0],
            min((option for option in some if option.is_factored), key=cost, default=None),
            goal,
        )
        for allowed, some in zip(options, every, strict=True)
    ]


def _machines_of(goal: Goal) -> list[tuple[str, int]]:
    return list(itertools.product(goal.processors, goal.threads))


def _no_larger_than_at_half_the_ratio(
    convolution: Convolution, options: Sequence[Option], bits: int, goal: Goal
) -> Sequence[Option]:
    """Whoever raises a high ratio wants fewer bytes, so few of those are traded for time."""
    layout = convolution.layout
    if layout.ratio <= HIGH_RATIO or goal.prefer == "speed":
        return options
    half = replace(layout, filter_stride=2 * layout.filter_stride, length=2 * layout.length)
    (choice,) = choose([replace(convolution, layout=half)], bits, goal)
    least = min(option.bytes for option in options)
    most = max(least, min(choice.chosen.bytes, _MOST_AT_A_HIGH_RATIO * least))
    return [option for option in options if option.bytes <= most]


def _suits_an_npu(option: Option) -> bool:
    return all(s.detail <= _MOST_TERMS_ON_AN_NPU for s in option.steps if s.operator == "GAINS")


@functools.lru_cache(maxsize=512)
def options_for(
    convolution: Convolution, packed: bool, unpacks: bool = False
) -> tuple[Option, ...]:
    """The plain convolution is first."""

    def option(name: str, is_factored: bool, steps: tuple[Step, ...]) -> Option:
        packs = packed and is_factored
        times: dict[tuple[str, int], float] = {}
        for kind, processor in PROCESSORS.items():
            work = costs.work_of(convolution, steps, packs and not unpacks, processor.filter_tile)
            if packs and unpacks:
                work += costs.unpacking_work(steps)
            times |= {(kind, count): processor.time_for(work, count) for count in Goal.threads}
        size = costs.bytes_of(convolution, steps, packs, unpacks)
        return Option(name, is_factored, packs, size, times, steps)

    options = [option("whole", False, whole.as_it_is(convolution))]
    options += (
        option("whole, on wide pixels", False, x) for x in whole.on_wide_pixels(convolution)
    )
    layout = convolution.layout
    if layout.ratio == 1 and not packed:
        return tuple(options)
    for factoring, steps in programs_for(convolution, packed).items():
        if costs.weights_of(steps) < layout.filters * layout.filter_size:
            options.append(option(f"factored {factoring}", True, steps))
        elif packed:  # It shares nothing, but only such a product can have 4 bits.
            options.append(option("packed", True, steps))
    return tuple(options)
