"""Users' problems on whole arrays: format 2. `proofs/arrays.md` has the argument."""
