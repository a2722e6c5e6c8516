"""The search's XOR counts beside the papers', and its speed."""

import json
from itertools import combinations
from statistics import mean

from bit_matrices import Matrix, times, xors
from commands import row, run, scratch, table

# Table 4 of the CaCo paper, by (k, m, w).
PAPER = {
    (4, 4, 3): 31, (4, 3, 4): 36, (5, 3, 4): 49, (6, 3, 4): 57, (7, 3, 4): 70, (13, 3, 4): 137,
    (4, 4, 4): 42, (5, 4, 4): 60, (6, 4, 4): 76, (7, 4, 4): 94, (8, 4, 4): 109, (9, 4, 4): 123,
    (10, 4, 4): 134, (11, 4, 4): 153, (5, 5, 5): 113, (10, 5, 5): 241,
}  # fmt: skip
OTHERS = [(4, 2, 3), (6, 2, 4), (8, 3, 4), (12, 4, 4), (10, 6, 4), (17, 3, 5), (8, 4, 8), (10, 4, 8), (10, 6, 8)]
LARGER = [(8, 8, 4), (10, 5, 5), (16, 4, 5), (20, 4, 5), (10, 10, 5)]
INVERSES = {a: b for a in range(256) for b in range(256) if times(a, b) == 1}


def decoding(lost: tuple[int, ...]) -> Matrix:
    """Makes six lost data shards of Original (10,6,8) from the other ten shards."""
    rows = [[INVERSES[i ^ (6 + j)] for j in range(10)] + [int(i == j) for j in range(6)] for i in range(6)]
    for at, column in enumerate(lost):
        pivot = [times(e, INVERSES[rows[at][column]]) for e in rows[at]]
        rows = [[e ^ times(line[column], p) for e, p in zip(line, pivot)] for line in rows]
        rows[at] = pivot
    return [[e for j, e in enumerate(line) if j not in lost] for line in rows]


def search(shape: tuple[int, int, int], options: str) -> tuple[int, float]:
    ran = run("caco search -k {} -m {} -w {} --json {} && rm caco.table".format(*shape, options))
    return json.loads(ran.output)[0]["xors"], ran.seconds


with scratch():
    shipped = {(s["k"], s["m"], s["w"]): s["xors"] for s in json.loads(run("caco table export").output)}
    records = {(s["k"], s["m"], s["w"]): s["xors"] for s in json.loads(run("caco table export --records").output)}
    table("XORs to encode", "k, m, w", "the paper", "`--paper`", "`--time 15`", "shipped", "records")
    totals, grid_seconds = [0] * 5, 0.0
    for shape, paper in PAPER.items():
        grid, seconds = search(shape, "--paper")
        counts = [paper, grid, search(shape, "--time 15")[0], shipped[shape], records[shape]]
        totals, grid_seconds = [sum(pair) for pair in zip(totals, counts)], grid_seconds + seconds
        row(str(shape)[1:-1], *counts)
    row("all 16", *totals)
    for shape in OTHERS:
        row(str(shape)[1:-1], "", "", search(shape, "--time 15")[0], shipped[shape], records[shape])
    table("XORs to encode", "k, m, w", "`--time 30`", "shipped", "records")
    for shape in LARGER:
        row(str(shape)[1:-1], search(shape, "--time 30")[0], shipped.get(shape, ""), records[shape])
    print(f"\nThe 16 runs of `--paper` took {grid_seconds:.0f} s.")

    table("Mean XORs of `caco schedule`", "matrices", "options", "XORs")
    decodings = map(decoding, combinations(range(10), 6))
    row("the 210 decodings of (10,6,8)", "--time 0.5", mean(float(xors(m, "--time 0.5")) for m in decodings))
