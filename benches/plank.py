"""The scheduling paper's heuristics on the 255 bit matrices of GF(2^8), each run once as there."""

from statistics import mean

from bit_matrices import bit_rows, xors
from commands import row, scratch, table

# The paper gives only each one's excess over the optimum, in its conclusion.
HEURISTICS = [
    ("cshr", "30%"),
    ("subex", "16%"),
    ("uber-xset --threshold 2 --level 3", "5.6%"),
]
ELEMENTS = [[[element]] for element in range(1, 256)]


def mean_xors(options: str) -> float:
    return mean(float(xors(matrix, options)) for matrix in ELEMENTS)


with scratch():
    # The default search is no proof, so this is the optimum or a little more.
    best = mean_xors("")
    plain = mean(float(sum(map(sum, bit_rows(matrix))) - 8) for matrix in ELEMENTS)
    table(
        f"Mean XORs, and their excess over the default search's {best:.2f}",
        "heuristic",
        "excess in the paper",
        "`--once`",
        "excess here",
        "with restarts",
    )
    row("none", "89%", plain, f"{plain / best - 1:.1%}", "")
    for name, excess in HEURISTICS:
        once = mean_xors(f"--heuristic {name} --once")
        row(f"`{name}`", excess, once, f"{once / best - 1:.1%}", mean_xors(f"--heuristic {name}"))
