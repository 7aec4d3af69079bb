"""The search for witnesses. Nothing here is trusted."""
