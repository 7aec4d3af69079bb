"""Problem files: reading them and enclosing their solutions."""
