"""Approximate standard errors, for frames too large for any d x d array."""
