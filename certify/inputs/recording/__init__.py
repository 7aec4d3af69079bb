"""A problem from a right-hand side in NumPy. Importing this package imports NumPy and SciPy."""

from certify.inputs.recording.recorder import from_function

__all__ = ["from_function"]
