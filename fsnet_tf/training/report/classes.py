"""The table of each class's figure."""

from collections.abc import Sequence

from fsnet_tf.training.report.findings import ClassFigure, Findings
from fsnet_tf.training.report.markup import Html, name_of, remark, section, table, tag

_MOST_SHOWN = 15


def classes_section(findings: Findings) -> Html:
    headings = (
        ("objects", "AP at IoU 0.5") if findings.metric == "map" else ("pictures", "accuracy")
    )
    rows = sorted(findings.classes, key=lambda row: (row.figure is None, row.figure, -row.count))

    def table_of(some: Sequence[ClassFigure]) -> Html:
        return table(["class", *headings, "95% interval", ""], map(_cells, some), "classes")

    rest = rows[_MOST_SHOWN:]
    more = tag("summary", f"The other {len(rest):,}"), table_of(rest)
    return section(
        "Each class",
        remark("The worst come first. Where two bars overlap much, their order may be chance."),
        table_of(rows[:_MOST_SHOWN]),
        tag("details", *more) if rest else None,
    )


def _cells(row: ClassFigure) -> list[object]:
    if row.figure is None or row.interval is None:
        return [name_of(row.name), row.count, "not measured", "", ""]
    low, high = row.interval
    bar = tag(
        "div",
        tag("i", style=f"left:{low:.1%};width:{high - low:.1%}"),
        tag("b", style=f"left:{row.figure:.1%}"),
        class_="bar",
    )
    return [name_of(row.name), f"{row.count:,}", f"{row.figure:.1%}", str(row.interval), bar]
