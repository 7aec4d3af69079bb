import re

import pytest


def refused(claim):
    """One of check.py's own checks must fail, and name this claim."""
    return pytest.raises(ValueError, match=f"not confirmed: .*{re.escape(claim)}")
