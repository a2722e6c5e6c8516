"""Timing whole commands, for the benchmarks that scripts/bench runs."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

MPIRUN = "mpirun.mpich"


class Ran(NamedTuple):
    seconds: float
    mebibytes: float
    """The peak memory of the largest of its processes."""
    output: str


def run(line: str, text: str = "") -> Ran:
    """Runs a line of shell with `text` as its input, and exits if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(
            line, shell=True, text=True, stdin=subprocess.PIPE, stdout=output, stderr=errors
        )
        assert child.stdin is not None
        with child.stdin:
            child.stdin.write(text)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if child.returncode != 0:
            sys.exit(f"error: `{line}` failed:\n{errors.read()}")
        return Ran(seconds, usage.ru_maxrss / 1024, output.read())


@contextmanager
def scratch() -> Iterator[None]:
    """Works in a new folder within the one that the command line names."""
    with tempfile.TemporaryDirectory(dir=os.path.abspath(sys.argv[1])) as folder:
        os.chdir(folder)
        yield


def noise(name: str, size: int) -> None:
    run(f"head -c {size} /dev/urandom > {name} && sync {name}")


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row("---", *["---:"] * (len(columns) - 1))


def row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)
