"""Users' problems on Taylor models."""
