"""The exceptions. They are defined in Python because most have two base classes."""


class Error(Exception):
    """The base of every error that CaCo reports."""


class ParameterError(Error, ValueError):
    """No code has these parameters, or a setting is out of range."""


class MatrixError(Error, ValueError):
    """What was given as a matrix is not one matrix of 0s and 1s."""


class ShardError(Error, ValueError):
    """The shards do not suit the call, in their number, lengths, indices or memory."""


class UnrecoverableError(Error):
    """Too many shards are lost or wrong for the others to give them back."""


class TableError(Error):
    """A file is not a sound table."""


class FileError(Error, OSError):
    """The system refused to read or write a file."""


class InternalError(Error):
    """CaCo has a bug, or could not run its threads."""
