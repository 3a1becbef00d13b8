"""Alternating least squares and maximum likelihood, one mode's matrix at a time."""
