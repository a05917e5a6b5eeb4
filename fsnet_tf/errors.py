"""The package's own warning and exception."""


class FSNetWarning(UserWarning):
    """The work was done, but the result is slower, larger or less accurate than it should be."""


class OpUnavailableError(RuntimeError):
    """The compiled op is missing, or does not fit this TensorFlow."""
