"""What it costs to add one shape to a table of 2,000, beside adding it to no table."""

import os
from statistics import median

from commands import row, run, scratch, table

ROUNDS = 9
# These are 2,000 shapes, and none has w = 4.
BATCH = (
    "-k 1-40 -m 1-5 -w 6-10 --paper --time 0.001",
    "-k 1-25 -m 1-8 -w 11-15 --paper --time 0.001",
)
ADDITIONS = {
    "`search --effort 1`": "caco search -k 6 -m 3 -w 4 --effort 1 --table t",
    "`search --paper --effort 1`": "caco search -k 6 -m 3 -w 4 --paper --effort 1 --table t",
    "`table merge`": "caco table merge one --table t",
}


def milliseconds(prepare: str, line: str) -> float:
    run(f"rm -f t && {prepare}")
    return 1000 * run(f"exec {line}").seconds


with scratch():
    run("caco search -k 6 -m 3 -w 4 --paper --effort 1 --table one")
    batch = sum(run(f"caco search {options} --table large").seconds for options in BATCH)
    count = len(run("caco table list --table large").output.splitlines()) - 1
    print(
        f"The table has {count} shapes in {os.path.getsize('large') / 1e6:.1f} MB, and took {batch:.0f} s to search."
    )
    table("Adding (6,3,4), in ms", "by", "to no table", "to the large one", "ratio")
    for name, line in ADDITIONS.items():
        turns = [
            (milliseconds("true", line), milliseconds("cp large t && sync t", line))
            for _ in range(ROUNDS)
        ]
        empty, large = (median(times) for times in zip(*turns))
        row(name, empty, large, large / empty)
