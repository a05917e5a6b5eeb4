"""A comparison's figures, as a table and as a picture."""

import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fsnet_lite.support.tables import format_table
from fsnet_tf.support.figures import new_figure, save_figure
from fsnet_tf.support.uncertainty import Interval, caution, wilson_interval
from fsnet_tf.training.comparison.contenders import PEER

_OF_THE_PEER = f"\nThe file of {PEER} is the stock converter's, and heeds no budget."
_RUNTIMES = {
    "compact": "with the delegate for compact FS files",
    "custom": "of plain convolutions on this machine, and say nothing of the kernel",
}


@dataclass(frozen=True)
class FactoredFile:
    """The figures of a network's factored file on stock LiteRT, as in `Row`."""

    bytes: int
    accuracy: float
    milliseconds: float


@dataclass(frozen=True)
class Row:
    """One network's int8 files.

    Attributes:
        name: one of `NETWORKS`, or "mobilenet".
        width: as in `models.photonet` or `models.resnet`. For "mobilenet" it is the alpha.
        bytes: of the largest among its seeds.
        accuracies: one for each seed, in 0..1.
        milliseconds: for one picture, on one thread.
        form: of these files.
        factored: for an FS network whose files are compact, the figures of its factored ones.
    """

    name: str
    width: float
    bytes: int
    accuracies: tuple[float, ...]
    milliseconds: float
    form: str = "compact"
    factored: FactoredFile | None = None

    @property
    def accuracy(self) -> float:
        """The mean over the seeds."""
        return statistics.fmean(self.accuracies)


@dataclass(frozen=True)
class Comparison:
    """What `compare` measured. It prints as a table.

    Attributes:
        rows: one for each network.
        budget: in bytes.
        split: the one that the accuracies are of.
        pictures: how many it has.
        picture: the file that `draw` writes.
    """

    rows: Sequence[Row]
    budget: int
    split: str
    pictures: int
    picture: Path

    def to_list(self) -> list[dict[str, Any]]:
        """Returns the rows as `fsnet compare --json` prints them."""
        return [
            asdict(row)
            | {"accuracy": row.accuracy, "interval": list(self._interval(row)), "split": self.split}
            for row in self.rows
        ]

    def __str__(self) -> str:
        lines: list[list[object]] = []
        for row in self.rows:
            seeds = ", ".join(f"{accuracy:.2%}" for accuracy in row.accuracies)
            figures = f"{row.accuracy:.2%}", str(self._interval(row)), seeds
            lines.append([row.name, row.width, row.bytes, *figures, row.milliseconds])
            if file := row.factored:
                name = f"{row.name}, factored"
                figures = f"{file.accuracy:.2%}", str(self._interval(file)), ""
                lines.append([name, row.width, file.bytes, *figures, file.milliseconds])
        headings = ["network", "width", "bytes", "accuracy", "95% interval", "each seed", "ms"]
        table, few = format_table(headings, lines), caution(self.pictures, self.split)
        form = self.rows[0].form
        kind = "Files for micro-kernel" if form == "custom" else f"{form.capitalize()} files"
        return (
            f"{table}\n\n{kind} for a budget of {self.budget:,} bytes, on "
            f"{self.pictures:,} {self.split} pictures. Times are for one picture on one thread, "
            f"{_RUNTIMES.get(form, 'on stock LiteRT')}. Drew {self.picture}."
            + (_OF_THE_PEER if any(row.name == PEER for row in self.rows) else "")
            + (f"\n{few}" if few else "")
        )

    def draw(self) -> None:
        """Writes a chart of each network's accuracy, its uncertainty and its bytes to `picture`."""
        figure = new_figure(9, 1.7 + 0.55 * len(self.rows))
        accuracies, sizes = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
        for place, row in enumerate(self.rows):
            self._plot_accuracy(accuracies, place, row)
        # The whole scale, since one that is fitted to the figures makes any gap look large.
        accuracies.set(xlabel=f"accuracy on {self.pictures:,} {self.split} pictures, %")
        accuracies.set(xlim=(0, 100), ylim=(len(self.rows) - 0.5, -0.7))
        accuracies.set_yticks(range(len(self.rows)), [row.name for row in self.rows])
        accuracies.grid(axis="x", alpha=0.3)
        sizes.barh(range(len(self.rows)), [row.bytes / 1000 for row in self.rows], 0.4, color="0.7")
        sizes.axvline(self.budget / 1000, color="black", linestyle=":", label="budget")
        sizes.set(xlabel="file, kB")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
        save_figure(figure, self.picture)

    def _plot_accuracy(self, axes: Any, place: int, row: Row) -> None:
        def plot(shares: Sequence[float], label: str, *line: str, **style: Any) -> None:
            percent, places = [100 * share for share in shares], [place] * len(shares)
            axes.plot(
                percent, places, *line, label=None if place else label, clip_on=False, **style
            )

        plot(self._interval(row), "95% interval", color="#a6c8e4", lw=9, solid_capstyle="butt")
        if len(row.accuracies) > 1:
            plot(row.accuracies, "each seed", "|", color="black", markersize=13)
        plot([row.accuracy], "accuracy", "o", color="C0")
        middle = min(max(100 * row.accuracy, 5), 95)
        axes.text(middle, place - 0.2, f"{row.accuracy:.1%}", ha="center", va="bottom")

    def _interval(self, row: Row | FactoredFile) -> Interval:
        """The seeds are measured on the same pictures, so more of them do not narrow it."""
        return wilson_interval(row.accuracy, self.pictures)
