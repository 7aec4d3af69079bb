"""A third opinion in plain floating point. Nothing here is rigorous, and no proof relies on it.

It shares no code with the prover or the verifier and uses none of their coordinates, so it can
catch a slip that both of them make.
"""
