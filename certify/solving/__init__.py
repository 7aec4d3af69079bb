"""The search for the witnesses of users' problems. Nothing here is trusted."""
