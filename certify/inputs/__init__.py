"""From a user's file or mapping to clean text for the verifier's reader, with good messages."""
