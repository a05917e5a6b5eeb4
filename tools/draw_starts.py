"""Draws docs/pictures/starts.png from the table under "Photographs" in docs/accuracy.md."""

import re
from pathlib import Path

from fsnet_tf.support.figures import new_figure, save_figure

DOCS = Path(__file__).parent.parent / "docs"
ROW = re.compile(
    r"\| ([^|]+) \|[^|]+\| \d+ \| ([\d,]+) \| \**([\d.]+) ± ([\d.]+)%\** \| ([\d.]+) \|", re.M
)

section = (DOCS / "accuracy.md").read_text("utf-8").split("## Photographs")[1].split("\n#")[0]
rows = ROW.findall(section)
figure = new_figure(8, 4.5)
axes = figure.subplots()
for start in dict.fromkeys(row[0] for row in rows):
    own = [[float(x.replace(",", "")) for x in row[1:]] for row in rows if row[0] == start]
    sizes, accuracies, errors, _ = zip(*sorted(own), strict=True)
    kilobytes = [size / 1000 for size in sizes]
    axes.errorbar(kilobytes, accuracies, errors, fmt="o-", elinewidth=0.7, label=start)
    for size, accuracy, _, speed in own:
        axes.annotate(f"{speed:g}", (size / 1000, accuracy), (6, -12), textcoords="offset points")
axes.set(xscale="log", xlabel="file, kB", ylabel="test accuracy on the flowers, %")
axes.set_xticks([150, 250, 500, 1000, 2000], ["150", "250", "500", "1,000", "2,000"])
axes.set_xticks([], minor=True)
axes.set_title("Beside each file is its speed: 1 is that of the smallest from scratch", fontsize=10)
axes.margins(x=0.1)
axes.grid(alpha=0.3)
axes.legend(loc="lower right")
save_figure(figure, DOCS / "pictures/starts.png")
