"""The search for the witnesses of format 2. It needs no rigour: the verifier judges them all."""
