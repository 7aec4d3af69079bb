"""Chains of Taylor-model steps, on which every claim of format 1 rests."""
