"""The two ways in which h2fid fails, and its warning."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause, the place and the remedy."""


class SolverError(RuntimeError):
    """A solver found no usable answer. The message names the window and the cause."""


class ResultWarning(UserWarning):
    """A result was reached, with a caveat that its user should know."""
