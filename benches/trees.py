"""The file commands on trees of small files, at two counts, beside a synced copy.

For a trial, CACO_BENCH_FILES sets the smaller count and CACO_BENCH_ROUNDS the number of rounds.
"""

import os
import random
import time
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

from commands import Ran, row, run, scratch, table

FEW = int(os.environ.get("CACO_BENCH_FILES", "2000"))
IS_TRIAL = "CACO_BENCH_FILES" in os.environ
MANY = 10 * FEW
ROUNDS = int(os.environ.get("CACO_BENCH_ROUNDS", "3"))


class Setup(NamedTuple):
    name: str
    code: str
    disks: list[str]
    loss: str
    """The command that removes the shards which `repair` must write again."""


class Job(NamedTuple):
    name: str
    command: str
    before: str = ":"
    after: str = ":"
    """Checks the result, and clears up."""


SETUPS = [
    Setup("4+2 on three disks", "-k 4 -m 2", ["d0", "d1", "d2"], "find d1 -mindepth 1 -delete"),
    Setup("10+4 on one disk", "-k 10 -m 4", ["d0"], "find d0 -name 'file*.003.caco' -delete"),
]


def make_tree(count: int, is_flat: bool) -> None:
    """Fills the folder `source<count>` with distinct files of 1 to 8 KB."""
    rng = random.Random(count)
    for index in range(count):
        folder = Path(f"source{count}", "" if is_flat else f"folder{index // 100}")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"file{index}").write_bytes(rng.randbytes(rng.randint(1000, 8000)))


def jobs(source: str, setup: Setup) -> list[Job]:
    """Each job works on what the one before it left."""
    disks = " ".join(setup.disks)
    encode = f"caco encode {source} {setup.code} -o {' -o '.join(setup.disks)}"
    verify = f"caco verify {disks}"
    is_damaged = f"{{ {verify}; test $? = 1; }}"
    checked = f"diff -r {source} out && rm -r out {disks}"
    return [
        Job("cp -r and sync -f", f"cp -r {source} copy && sync -f copy", after="rm -r copy"),
        Job("encode", encode),
        Job("encode again", encode),
        Job("verify", verify),
        Job("repair", f"caco repair {disks}", f"{setup.loss} && {is_damaged}", verify),
        Job("decode --tree", f"caco decode --tree {disks} -o out", after=checked),
    ]


def measure(title: str, setup: Setup) -> None:
    """The two counts take turns."""
    runs: dict[str, dict[int, list[Ran]]] = defaultdict(lambda: defaultdict(list))
    for _ in range(ROUNDS):
        for count in (FEW, MANY):
            for job in jobs(f"source{count}", setup):
                run(f"{job.before} && sync -f .")
                runs[job.name][count].append(run(job.command))
                run(job.after)
    table(title, "command", f"{FEW:,} files, s", f"{MANY:,} files, s", "ratio", "peak MiB")
    for name, own in runs.items():
        few, many = (median(ran.seconds for ran in own[count]) for count in (FEW, MANY))
        row(name, few, many, many / few, round(max(ran.mebibytes for ran in own[FEW] + own[MANY])))


def main() -> None:
    for shape, is_flat in [("One flat folder", True), ("Folders of 100", False)]:
        for count in (FEW, MANY):
            make_tree(count, is_flat)
        # CaCo reads a file twice if it changed in the last minute, which only early rounds would pay.
        time.sleep(0 if IS_TRIAL else 60)
        for setup in SETUPS:
            measure(f"{shape}, {setup.name}", setup)
        run("rm -r source*")


with scratch():
    main()
