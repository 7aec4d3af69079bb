"""Format 1: Taylor models, three schemes on them, and users' small problems."""
