"""Arguments that several commands take."""

import argparse

from fsnet_lite.cli.arguments import add_range as add_range
from fsnet_lite.cli.arguments import count as count

SOURCES = (
    "a folder or a zip or tar archive, with folders of classes, a CSV of files and labels, or "
    "COCO, YOLO or Pascal VOC boxes; the annotation file itself; a Teachable Machine project; "
    "an .npz file; IDX files; or tfds:NAME"
)
_TARGETS = ("android", "web", "micro", "micro-kernel", "ethos-u", "delegate")


def add_budget(command: argparse._ActionsContainer, effect: str, required: bool = False) -> None:
    command.add_argument(
        "--budget",
        required=required,
        nargs="+",  # So that "100 kB" needs no quotes.
        metavar="SIZE",
        help=f"of the int8 file, such as 100KB, 0.1MB or 100000; it {effect}",
    )


def add_target(command: argparse._ActionsContainer, effect: str) -> None:
    command.add_argument("--target", choices=_TARGETS, help=f"where the file will run; {effect}")


def add_bits(command: argparse._ActionsContainer, effect: str) -> None:
    command.add_argument("--bits", type=int, choices=(8, 4), help=f"of the weights; {effect}")


def add_goal(command: argparse._ActionsContainer) -> None:
    command.add_argument(
        "--prefer",
        choices=("size", "balance", "speed"),
        default="balance",
        help="what a factored file's layers are chosen for; default: %(default)s",
    )
    command.add_argument(
        "--processor",
        choices=("plain", "dot-product"),
        help="the kind that a factored file is to be fast on: recent phones have int8 dot "
        "products; default: both, or plain for web",
    )


def add_skip_damaged(command: argparse._ActionsContainer) -> None:
    command.add_argument(
        "--skip-damaged",
        action="store_true",
        help="leave out pictures that can't be read, or whose boxes can't",
    )
