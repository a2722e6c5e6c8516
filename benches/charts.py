"""Draws a paper's chart from the tables that its benchmark printed: charts.py FOLDER/PAPER.md."""

import sys
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Table = list[dict[str, str]]


class Panel(NamedTuple):
    title: str
    table: int
    """The position of its table in the benchmark's output."""
    labels: list[str]
    """The columns that name a row. A single column of numbers gives lines, and others give bars."""
    series: list[str]
    unit: str


SCHEMES = ["Cauchy Good", "grid", "search", "Jerasure", "CaCo's codec"]
JOBS = ["Encode", "One data shard lost", "Three data shards lost", "Two data and one parity lost"]
SAVINGS = ["APCM in the paper", "APCM", "CaCo's codec"]
MULTIPLE = "time ÷ that of the base code"
ONCE = "time ÷ that of the file once"
PANELS = {
    "caco": [Panel(job, at, ["k"], SCHEMES, "microseconds") for at, job in enumerate(JOBS)],
    "plank": [
        Panel(
            "GF(2^8)", 0, ["heuristic"], ["excess in the paper", "excess here"], "% over the best"
        )
    ],
    "apcm": [Panel("A new loss", 0, ["code", "KiB"], SAVINGS, "% of the time saved")],
    "carousel": [
        Panel("Coding", 0, ["base code", "k"], ["encode", "decode from k"], MULTIPLE),
        Panel("Repair", 0, ["base code", "k"], ["helper", "newcomer"], MULTIPLE),
    ],
    "mist": [
        Panel("Stripe sizes", 0, ["size"], ["RS", "MSR", "LRC"], ONCE),
        Panel("Replicas and HSRC", 1, ["code"], ["Mist", "star"], ONCE),
    ],
}


def tables(markdown: str) -> list[Table]:
    blocks = (block.strip() for block in markdown.replace("`", "").split("\n\n"))
    grids = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()]
        for block in blocks
        if block.startswith("|")
    )
    return [[dict(zip(grid[0], line)) for line in grid[2:]] for grid in grids]


def draw(axes: Axes, panel: Panel, rows: Table) -> None:
    names = [", ".join(row[label] for label in panel.labels) for row in rows]
    columns = {name: [float(row[name].rstrip("%")) for row in rows] for name in panel.series}
    if all(name.isdigit() for name in names):
        for name, values in columns.items():
            axes.plot(names, values, label=name, marker=".")
        axes.set(xlabel=panel.labels[0], ylabel=panel.unit, ylim=0)
    else:
        height = 0.8 / len(columns)
        for nth, (name, values) in enumerate(columns.items()):
            places = [row + nth * height - 0.4 for row in range(len(rows))]
            axes.barh(places, values, height, align="edge", label=name)
        axes.set(xlabel=panel.unit, ylabel=", ".join(panel.labels))
        axes.set_yticks(range(len(rows)), names)
        axes.invert_yaxis()
    axes.set_title(panel.title)
    axes.legend(fontsize="small")


source = Path(sys.argv[1])
panels, found = PANELS[source.stem], tables(source.read_text())
across = min(len(panels), 2)
height = len(panels) // across * max(3.4, 0.35 * len(found[0]))
figure = Figure(figsize=(11, height), layout="constrained")
for at, panel in enumerate(panels):
    draw(figure.add_subplot(len(panels) // across, across, at + 1), panel, found[panel.table])
with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": source.stem}):
    figure.savefig(source.with_suffix(".svg"), metadata={"Date": None, "Creator": None})
print(f"\nThe chart is {source.with_suffix('.svg')}.")
