"""Shrinkage toward the pooled autoregression, and the choice of its strength."""
