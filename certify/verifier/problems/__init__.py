"""The claims about users' problems."""
