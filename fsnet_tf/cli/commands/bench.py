"""`fsnet bench`"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from fsnet_lite.support.files import require_file
from fsnet_lite.support.progress import Progress
from fsnet_lite.support.tables import format_table
from fsnet_tf import lite
from fsnet_tf.cli.benchmark import compare_forms, run_suite
from fsnet_tf.cli.benchmark.forms import export_for_timing, measure_files, memory_of
from fsnet_tf.networks.loading import load_model


def run(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    if arguments.model and arguments.device != "cpu":
        raise ValueError("A model's files are timed on the CPU only. Received: --device gpu")
    if arguments.model:
        return _bench_model(arguments, progress)
    runs = [
        run_suite(
            arguments.suite or "layers",
            threads,
            arguments.isa,
            arguments.rounds,
            progress,
            arguments.device,
            arguments.onednn,
        )
        for threads in arguments.threads
    ]
    return runs, "\n\n".join(map(_describe, runs))


def _bench_model(arguments: argparse.Namespace, progress: Progress) -> tuple[Any, str]:
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        path = require_file(arguments.model)
        factored = {}
        if not lite.is_tflite(path):
            model = load_model(arguments.model)
            progress("exporting: compact")
            path = export_for_timing(model, Path(folder, "compact.tflite"))
            for name, bits in (("factored", 8), ("factored, 4 bits", 4)):
                progress(f"exporting: {name}")
                factored[name] = export_for_timing(model, Path(folder, name), "factored", bits)
        for threads in arguments.threads:
            progress(f"timing with threads={threads}")
            rows = _rows_of(path, factored, threads, arguments)
            kernel = arguments.isa or lite.instruction_sets()[0]
            title = (
                f"{arguments.model} on LiteRT, one input. Memory is what loading and running add."
            )
            runs.append({"title": title, "threads": threads, "kernel": kernel, "rows": rows})
    return runs, "\n\n".join(map(_describe, runs))


def _rows_of(
    path: Path, others: dict[str, Path], threads: int, arguments: argparse.Namespace
) -> list[dict[str, Any]]:
    """No other form can be made from a factored file, so that is timed alone."""
    file = lite.LiteModel(path, threads=threads, use_delegate=False)
    if file.metadata.get("form") != "factored":
        return compare_forms(path, threads, arguments.isa, arguments.rounds, True, others)
    (row,) = measure_files({"factored": file}, arguments.rounds)
    return [row | {"memory_bytes": memory_of(file, threads, None)}]


def _describe(run: dict[str, Any]) -> str:
    rows = list(run["rows"])
    if run.get("geometric_means"):
        rows.append({"case": "geometric mean", **run["geometric_means"]})
    columns = list(rows[0])
    table = format_table(
        [column.replace("_", " ") for column in columns],
        [[row.get(column) for column in columns] for row in rows],
    )
    return f"{run['title']}\nThreads: {run['threads']}. Kernel: {run['kernel']}.\n\n{table}"
