"""The one reader of users' files. It knows no number type."""
