"""Two workers against one, beside the most that the machine's two cores allow."""

from statistics import median

from commands import MPIRUN, row, run, scratch, table

ROUNDS = 5


def search(options: str = "", launcher: str = "", name: str = "a") -> str:
    return f"({launcher} caco search -k 10 -m 4 -w 4 --table {name} {options} && rm {name})"


ALONE = search("--threads 1")
# For each kind of worker: the lines with one and with two, and how many searches the second makes.
KINDS = {
    "threads": (ALONE, search("--threads 2"), 1),
    "MPI ranks": (search(launcher=f"{MPIRUN} -n 1"), search(launcher=f"{MPIRUN} -n 2"), 1),
    "separate searches": (ALONE, f"{ALONE} & {search('--threads 1', name='b')} && wait $!", 2),
}

with scratch():
    turns: dict[str, list[tuple[float, float]]] = {name: [] for name in KINDS}
    for _ in range(ROUNDS):
        for name, (one, two, searches) in KINDS.items():
            turns[name].append((run(one).seconds, run(two).seconds / searches))
    table("Seconds for each default search of (10,4,4)", "workers", "one", "two", "ratio")
    for name, pairs in turns.items():
        row(name, *map(median, zip(*pairs)), median(one / two for one, two in pairs))
