"""The verifier: checks certificates with Python integers. It imports only the standard library.

Start reading at `audit.py`. The mathematics is argued in `proofs/` of the source repository.
"""
