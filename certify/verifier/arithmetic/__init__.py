"""Rigorous arithmetic on Python integers. It knows no certificate."""
