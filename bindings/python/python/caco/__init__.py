"""Erasure codes with the fewest XORs.

`Codec` encodes and rebuilds buffers. `search` finds the best code for a shape, and a `Table` stores
the winners. `schedule` and `frontier` find the XORs that compute any 0/1 matrix.

>>> codec = Codec("rs k=4 m=2")
>>> shards = codec.encode(b"any four of six")
>>> codec.decode([None, None, *shards[2:]], 15)
b'any four of six'
"""

from caco._errors import (
    Error,
    FileError,
    InternalError,
    MatrixError,
    ParameterError,
    ShardError,
    TableError,
    UnrecoverableError,
)
from caco._native import (
    Codec,
    Progress,
    Schedule,
    Scheme,
    Table,
    __version__,
    frontier,
    schedule,
    search,
)

__all__ = [
    "Codec",
    "Error",
    "FileError",
    "InternalError",
    "MatrixError",
    "ParameterError",
    "Progress",
    "Schedule",
    "Scheme",
    "ShardError",
    "Table",
    "TableError",
    "UnrecoverableError",
    "__version__",
    "frontier",
    "schedule",
    "search",
]
