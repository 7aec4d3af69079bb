"""Running tracks, resuming them, and putting a certificate's files in place."""
