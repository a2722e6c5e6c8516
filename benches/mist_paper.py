"""Figures 9, 12, 14 and 16 of the Mist paper: HSRC, stripe sizes, replicas and slow receivers."""

import json
from statistics import median

from commands import MPIRUN, noise, row, run, scratch, table

SIZE = 48_000_000
RATE = 20_000_000
ONCE = SIZE / RATE
# The codes of Figure 12. Each has 11 shards.
CODES = ["-k 4 -m 7", "-k 4 -m 7 --code msr -d 9", "-k 4 -m 7 --code lrc --local 2"]
SLOW_SIZE = 400_000_000


def seconds(job: str) -> float:
    """Runs an MPI job that spreads `in`, checks the shards, and returns the job's own time."""
    ran = run(f"{MPIRUN} {job}")
    run("caco decode r* -o - | cmp - in && rm -r r*")
    return float(json.loads(ran.output)["seconds"])


def command(options: str) -> str:
    return f"caco spread in {options} --json -o 'r{{rank}}'"


def capped(receivers: int, options: str) -> float:
    """The time as a multiple of that for sending the file once."""
    return seconds(f"-n {receivers + 1} {command(f'{options} --rate {RATE}')}") / ONCE


def stripe_sizes() -> None:
    table("Time ÷ that of the file once, by `--stripe-size`", "size", "RS", "MSR", "LRC")
    for size in ("1KiB", "4KiB", "16KiB", "64KiB", "256KiB", "1MiB"):
        row(size, *(capped(11, f"{code} --stripe-size {size}") for code in CODES))


def beside_the_star() -> None:
    table("Time ÷ that of the file once", "code", "receivers", "Mist", "star")
    for receivers, options in [
        (6, "-k 3 -m 3"),
        (9, "-k 3 -m 3 --replicas 2"),
        (12, "-k 3 -m 3 --replicas 3"),
        (9, "-k 3 -m 3 --replicas 2 --replicate 3,4,5"),
        (7, "-k 3 -m 4 --code hsrc"),
        (15, "-k 4 -m 11 --code hsrc"),
    ]:
        times = (capped(receivers, f"{options} --topology {it}") for it in ("mist", "star"))
        row(f"`{options}`", receivers, *times)


def slow_receivers() -> None:
    """The last two receivers of a (10, 8) code are held to the portable kernel. No rate is capped."""
    noise("in", SLOW_SIZE)
    jobs = []
    for speeds in ("", "--speeds 9,9,9,9,9,9,9,9,1,1"):
        spread = command(f"-k 8 -m 2 {speeds}")
        jobs.append(f"-n 9 {spread} : -n 2 -env CACO_KERNEL portable {spread}")
    rounds = [[seconds(job) for job in jobs] for _ in range(5)]
    table("Seconds with two slow receivers", "in their order", "placed by `--speeds`")
    row(*(median(times) for times in zip(*rounds)))


with scratch():
    noise("in", SIZE)
    stripe_sizes()
    beside_the_star()
    slow_receivers()
