"""The paper's families: their search, their statements, and a cross-check."""
