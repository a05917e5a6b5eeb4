"""The targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType

from fsnet_lite.support.arguments import one_of
from fsnet_tf.detection import Suppression
from fsnet_tf.export.forms.factored.goal import Goal
from fsnet_tf.export.targets.conformance import Runtime
from fsnet_tf.export.targets.runtimes import ethos_u, litert, micro
from fsnet_tf.summary.four_bits import check_bits

# tflite-micro takes 16 bytes of its arena for each default box and each detection.
_FEW_DETECTIONS = Suppression(max_detections=10)
_ON_PHONES = (
    "Four bits are fast only from LiteRT 2.1.6, on x86 or on arm64 with dot products. On Armv7 "
    "and a Raspberry Pi 3 or 4, expect the file to be several times slower than at 8 bits."
)
_IN_BROWSERS = (
    "A browser unpacks 4-bit weights in every run. In Chromium a photonet took 1.2 times as long "
    "as at 8 bits, and layers that meet few pixels, such as Dense ones, take up to 7 times."
)
# A browser's or a microcontroller's.
_ONE_PLAIN_THREAD = Goal(("plain",), threads=(1,))


@dataclass(frozen=True)
class Target:
    """A place where a file will run, and what export does for it.

    Attributes:
        name: the value of `target=`.
        form: the default `form`.
        io_dtype: the default `io_dtype`. A model that takes no pictures gets float32 for uint8.
        runtime: the rules that the file's operators are held to.
        fixed_shapes: whether the file takes one input at a time, of one size.
        for_apps: whether the file is as MediaPipe wants it: colour pictures in, scores from 0
            to 1 out, and standard metadata.
        suppression: the default for a detector.
        bits: the sizes of weights that it runs.
        limit_at_4_bits: what the user of such a file must know.
        goal: what a factored file's layers are chosen for.
        has_arena: whether it is tflite-micro, so that export counts its memory.
        runs_fcfs: whether code of ours runs the FS layers there, unless they are factored.
        channel_multiple: its vector instructions waste nothing on widths that this divides.
    """

    name: str
    form: str
    io_dtype: str
    runtime: Runtime
    fixed_shapes: bool = True
    for_apps: bool = False
    suppression: Suppression = field(default_factory=Suppression)
    bits: tuple[int, ...] = (8, 4)
    goal: Goal = field(default_factory=Goal)
    has_arena: bool = False
    runs_fcfs: bool = False
    channel_multiple: int = 1
    limit_at_4_bits: str = ""


TARGETS: Mapping[str, Target] = MappingProxyType(
    {
        target.name: target
        for target in (
            Target(
                "android",
                "factored",
                "uint8",
                litert.RUNTIME,
                for_apps=True,
                limit_at_4_bits=_ON_PHONES,
            ),
            Target(
                "web",
                "factored",
                "uint8",
                litert.IN_BROWSERS,
                for_apps=True,
                goal=replace(_ONE_PLAIN_THREAD, unpacks=True),
                limit_at_4_bits=_IN_BROWSERS,
            ),
            Target(
                "micro",
                "compact",
                "int8",
                micro.RUNTIME,
                suppression=_FEW_DETECTIONS,
                goal=_ONE_PLAIN_THREAD,
                has_arena=True,
            ),
            Target(
                "micro-kernel",
                "custom",
                "int8",
                micro.RUNTIME,
                suppression=_FEW_DETECTIONS,
                goal=_ONE_PLAIN_THREAD,
                has_arena=True,
                runs_fcfs=True,
                channel_multiple=8,
            ),
            Target(
                "ethos-u",
                "factored",
                "int8",
                ethos_u.RUNTIME,
                suppression=_FEW_DETECTIONS,
                bits=(8,),
                goal=replace(_ONE_PLAIN_THREAD, for_npu=True),
            ),
            Target(
                "delegate",
                "compact",
                "float32",
                litert.RUNTIME,
                fixed_shapes=False,
                runs_fcfs=True,
                limit_at_4_bits=_ON_PHONES,
            ),
        )
    }
)


def target_named(name: str | None) -> Target | None:
    return None if name is None else TARGETS[one_of(name, tuple(TARGETS), "target")]


def form_for(target: str | None, bits: int = 8) -> str:
    """Returns the form that `export_tflite` gives a file by default.

    Args:
        target: a key of `TARGETS`, or None.
        bits: 8 or 4.

    Raises:
        ValueError: if there is no such target, or it can't run weights of that size.

    >>> form_for("android"), form_for("micro"), form_for("micro", bits=4)
    ('factored', 'compact', 'factored')
    """
    found, bits = target_named(target), check_bits(bits)
    if found and bits not in found.bits:
        raise ValueError(
            f"{found.runtime.name} runs no {bits}-bit weights: use bits=8, or another target. "
            f"Received: target={target!r}, bits={bits}"
        )
    usual = found.form if found else "compact"
    return "factored" if bits == 4 and usual != "custom" else usual
