"""Solutions as U S V^H, for fields that keep a low rank. Nothing of full size is formed."""
