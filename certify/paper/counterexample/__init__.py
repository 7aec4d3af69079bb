"""The family of the paper: its equations, one j, and every j."""
