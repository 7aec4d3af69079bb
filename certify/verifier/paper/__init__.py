"""The claims about the paper's families."""
