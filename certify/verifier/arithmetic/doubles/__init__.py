"""Balls on IEEE doubles: the only part of the verifier that uses NumPy and SciPy.

`proofs/doubles.md` has the assumptions, and derives the bounds.
"""
