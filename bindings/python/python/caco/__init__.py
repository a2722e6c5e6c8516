"""Erasure codes with the fewest XORs.

`Codec` encodes and rebuilds buffers. `search` finds the best code for a shape, and a `Table` stores
the winners. `schedule` and `frontier` find the XORs that compute any 0/1 matrix.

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
