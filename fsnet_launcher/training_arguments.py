"""The arguments of `train` and `compare`."""

import argparse

from fsnet_launcher.shared_arguments import (
    SOURCES,
    add_bits,
    add_budget,
    add_range,
    add_skip_damaged,
    add_target,
    count,
)


def _add_stem_stride(command: argparse._ActionsContainer) -> None:
    command.add_argument(
        "--stem-stride",
        type=count,
        metavar="N",
        help="of a ResNet's or a thumbnet's first convolution; on small pictures the default is 1, "
        "and 2 saves arithmetic and memory",
    )


def _add_limits(command: argparse._ActionsContainer) -> None:
    command.add_argument(
        "--max-macs", metavar="N", help="the most multiply-adds for one picture, such as 20M"
    )
    command.add_argument(
        "--ram",
        nargs="+",
        metavar="SIZE",
        help="the largest arena for --target micro or micro-kernel, such as 64KB",
    )


def add_training_arguments(train: argparse.ArgumentParser) -> None:
    train.add_argument("--data", required=True, metavar="SOURCE", help=SOURCES)
    train.add_argument(
        "--model",
        help="photonet, thumbnet, resnetN, densenet100, densenet121, nin, darts, ssd-small, "
        "ssd300, a genotype's .json file, or a .keras file to fine-tune; default: photonet for "
        "pictures of over 64 pixels, thumbnet for smaller ones, resnet20 with a flag that shapes "
        "the network, and ssd-small for boxes",
    )
    train.add_argument(
        "--start",
        metavar="FROM",
        help="mobilenet or imagenet, for as many blocks of a trained MobileNetV2 or ResNet-18 as "
        "the budget holds; or a .keras file to fine-tune, on its own classes or new ones",
    )
    train.add_argument("--split", metavar="NAME", help="the one to train on; default: train")
    train.add_argument(
        "--out", required=True, metavar="RUN", help="the folder for the model, its file and report"
    )
    train.add_argument("--overwrite", action="store_true", help="start anew, even if RUN has a run")
    train.add_argument(
        "--no-export", action="store_true", help="write no model.tflite and no report.html"
    )
    add_skip_damaged(train)
    train.add_argument("--seed", type=int, default=0, help="default: 0")
    train.add_argument(
        "--distribute",
        choices=("auto", "none", "mirrored", "multi-worker"),
        help="auto (default) takes the workers in TF_CONFIG, or else all GPUs",
    )

    file = train.add_argument_group("the file, which the model records for export and --budget")
    add_target(file, "default: none")
    add_bits(file, "with 4, training rounds them as the file will; default: 8")

    network = train.add_argument_group("the network")
    sharing = network.add_mutually_exclusive_group()
    sharing.add_argument(
        "--ratio",
        type=float,
        help="of every layer; with a .keras file, compress it first; default: in a photonet, a "
        "thumbnet or a ResNet, none for small layers, and 4 in other networks",
    )
    sharing.add_argument("--dense", action="store_true", help="plain convolutions, not FS layers")
    sharing.add_argument(
        "--separable", action="store_true", help="depthwise-separable convolutions, not FS layers"
    )
    add_budget(network, "chooses the width, if there is one to choose, or else each layer's ratio")
    _add_limits(network)
    network.add_argument(
        "--layout",
        choices=("aligned", "paper", "dfs"),
        help="with dfs the filters learn where they start; default: aligned, or dfs for darts",
    )
    network.add_argument(
        "--kinds",
        nargs="+",
        choices=("conv2d", "conv1d", "dense", "all"),
        help="of layer that --ratio or --budget compresses in a .keras file; default: conv2d",
    )
    network.add_argument("--width", type=float, help="scales its channels; default: 1")
    _add_stem_stride(network)
    network.add_argument("--cells", type=count, metavar="N", help="of darts; default: 20")
    network.add_argument("--channels", type=count, metavar="N", help="of darts; default: 36")
    network.add_argument(
        "--size",
        type=count,
        metavar="SIDE",
        help="of its pictures; default: theirs, up to 96, or for a photonet up to what suits the "
        "budget; 256 for ssd-small",
    )
    add_range(train, "those that a .keras file records, or else 0 255")

    recipe = train.add_argument_group("the recipe, and changes to it")
    recipe.add_argument(
        "--recipe",
        metavar="NAME",
        help="photo (default for a photonet), photo-long, photo-tune, mobile (for --start "
        "mobilenet), thumb (for a thumbnet), thumb-long, resnet (for a ResNet), quick (for other "
        "networks), tune (for a .keras file), paper-cifar, paper-cifar-dense, paper-imagenet or "
        "paper-darts; with boxes, detect (default), detect-tune, detect-mobile, detect-imagenet "
        "or paper-voc",
    )
    _add_recipe_changes(recipe)


def _add_recipe_changes(recipe: argparse._ActionsContainer) -> None:
    length = recipe.add_mutually_exclusive_group()
    length.add_argument("--epochs", type=count, metavar="N")
    length.add_argument("--steps", type=count, metavar="N", help="rounded up to whole epochs")
    recipe.add_argument("--batch-size", type=count, metavar="N", help="over all replicas")
    recipe.add_argument("--learning-rate", type=float, metavar="RATE", help="the highest")
    recipe.add_argument(
        "--augmentation",
        metavar="NAME",
        help="none, shift (for digits and text), flip-shift, flip-crop or photo; with boxes, none, "
        "zoom, flip-zoom or ssd",
    )


def add_comparison_arguments(compare: argparse.ArgumentParser) -> None:
    compare.add_argument(
        "--data", required=True, metavar="SOURCE", help="with classes, as in train"
    )
    add_budget(compare, "chooses each network's width", required=True)
    _add_limits(compare)
    compare.add_argument(
        "--out", default="comparison", metavar="FOLDER", help="default: %(default)s"
    )
    compare.add_argument(
        "--networks",
        nargs="+",
        metavar="NAME",
        help="default: fs fs-paper narrow separable dense, and with --start also mobilenet",
    )
    compare.add_argument(
        "--start",
        choices=("mobilenet", "imagenet"),
        help="as in train, for every network; it adds the whole MobileNetV2 with a linear head, "
        "through TensorFlow's own converter",
    )
    compare.add_argument(
        "--depth",
        type=count,
        metavar="N",
        help="compare ResNets of this depth; default: photonets for pictures of over 64 "
        "pixels, and otherwise thumbnets",
    )
    _add_stem_stride(compare)
    compare.add_argument("--seeds", type=count, metavar="N", help="runs of each; default: 1")
    compare.add_argument(
        "--split",
        choices=("test", "validation"),
        help="the one to measure on; default: test, or else validation",
    )
    add_target(compare, "default: none, for compact files on our delegate")
    add_bits(compare, "as in train")
    add_skip_damaged(compare)
    compare.add_argument("--size", type=count, metavar="SIDE", help="as in train")
    recipe = compare.add_argument_group("the recipe of every network, and changes to it")
    recipe.add_argument("--recipe", metavar="NAME", help="as in train")
    _add_recipe_changes(recipe)
