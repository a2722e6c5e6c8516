"""Counts the instructions between the marks of examples/instructions.rs, in qemu's log of it."""

import sys

from commands import row, table

sizes: dict[str, int] = {}
"""The instructions of each block that qemu has translated, by where it keeps that."""
counts: dict[str, dict[str, float]] = {}
listed = count = 0
for line in sys.stdin:
    if line.startswith("Trace"):
        block = line.split(" ", 3)[2]
        sizes[block] = listed or sizes[block]
        count, listed = count + sizes[block], 0
    elif line.startswith("0x"):
        listed += 1
    elif line.startswith("start"):
        count = 0
    elif line.startswith("stop"):
        _, kernel, size, code = line.strip().split(" ", 3)
        counts.setdefault(code, {})[kernel] = count / int(size)

table("Instructions for each byte of data", "encode", *next(iter(counts.values())))
for code, kernels in counts.items():
    row(code, *kernels.values())
