"""Matrices over GF(2^8), as input for `caco schedule`."""

import json

from commands import run

Matrix = list[list[int]]


def times(a: int, b: int) -> int:
    """In GF(2^8)."""
    return 0 if b == 0 else a * (b & 1) ^ times(a << 1 ^ 0x11D * (a >> 7), b >> 1)


def bit_rows(matrix: Matrix) -> Matrix:
    return [
        [times(element, 1 << column) >> bit & 1 for element in line for column in range(8)]
        for line in matrix
        for bit in range(8)
    ]


def xors(matrix: Matrix, options: str) -> int:
    ran = run(f"caco schedule - --json {options}", str(bit_rows(matrix)))
    return int(json.loads(ran.output)["xors"])
