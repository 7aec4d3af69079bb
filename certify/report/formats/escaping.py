"""Text from a file, made harmless."""


def printable(text: str) -> str:
    """With control, format and unassigned characters as escapes, so that they do nothing."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
