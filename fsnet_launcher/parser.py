"""The commands, and the arguments of those that have few."""

import argparse
from importlib.metadata import version

from fsnet_launcher.bench_arguments import add_bench_arguments
from fsnet_launcher.export_arguments import add_export_arguments
from fsnet_launcher.learned_sharing_arguments import add_rounding_arguments, add_search_arguments
from fsnet_launcher.shared_arguments import (
    SOURCES,
    add_bits,
    add_goal,
    add_range,
    add_skip_damaged,
    add_target,
    count,
)
from fsnet_launcher.training_arguments import add_comparison_arguments, add_training_arguments
from fsnet_lite.cli.arguments import (
    PREDICT_SUMMARY,
    RANGE_OF_A_FILE,
    add_output_arguments,
    add_predict_arguments,
)

_LOADING_A_MODEL = ("train", "round", "evaluate", "export", "report", "plot", "predict", "bench")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fsnet", description="Small, fast convolutional networks from Filter Summary layers."
    )
    parser.add_argument("--version", action="version", version=version("fsnet-tf"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary)
        add_output_arguments(command)
        if name in _LOADING_A_MODEL:
            command.add_argument(
                "--import",
                action="append",
                dest="modules",
                metavar="MODULE",
                help="a module or .py file that defines the model's own layers; may be repeated",
            )
        return command

    demo = add_command("demo", "train, export and run an FS-ResNet beside a dense one")
    demo.add_argument("--out", default="fsnet-demo", metavar="FOLDER", help="default: %(default)s")
    demo.add_argument("--epochs", type=count, default=4, help="default: %(default)s")

    data = add_command("data", "show a data set's layout, splits, classes, counts and problems")
    data.add_argument("source", metavar="SOURCE", help=SOURCES)
    data.add_argument(
        "--sheet", metavar="FILE", help="draw some pictures with their labels or boxes, as a .png"
    )

    add_training_arguments(add_command("train", "train a network, or resume an unfinished run"))

    add_comparison_arguments(
        add_command("compare", "train FS and plain networks of one size, and compare their files")
    )
    add_search_arguments(add_command("search", "search for a DARTS network's cells, or resume"))
    add_rounding_arguments(
        add_command("round", "round a DFS model's locations for a compact file, and show the cost")
    )

    evaluate = add_command("evaluate", "measure a classifier's accuracy, or a detector's mAP")
    evaluate.add_argument("model", metavar="MODEL", help="a .tflite or .keras file")
    evaluate.add_argument("--data", required=True, metavar="SOURCE", help=SOURCES)
    evaluate.add_argument("--split", metavar="NAME", help="default: test, or else validation")
    add_range(evaluate, RANGE_OF_A_FILE)
    add_skip_damaged(evaluate)

    add_export_arguments(add_command("export", "write a .keras model as an int8 TFLite file"))

    report = add_command("report", "show each layer's parameters, bytes, ratio, MACs and factoring")
    report.add_argument("model", metavar="MODEL", help="a .keras file")
    add_target(report, "default: the one that MODEL was trained for")
    add_bits(report, "for the factored file; default: those that MODEL was trained for, or 8")
    add_goal(report)

    plot = add_command("plot", "draw summaries, their filters, and where DFS filters have moved")
    plot.add_argument("model", metavar="MODEL", help="a .keras file")
    plot.add_argument("--out", metavar="FILE", help="default: MODEL, ending in .png")
    plot.add_argument(
        "--layers", nargs="+", metavar="NAME", help="default: the first, a middle and the last one"
    )

    add_predict_arguments(add_command("predict", PREDICT_SUMMARY), "a .tflite or .keras file")
    add_bench_arguments(
        add_command("bench", "time a model's forms, or our kernels against the stock ones")
    )

    add_command("info", "show versions, and the kernel in use")
    build = add_command("build", "recompile the op and the delegate")
    build.add_argument(
        "--cuda", action="store_true", help="compile the CUDA kernels alone, or say what is missing"
    )
    return parser
