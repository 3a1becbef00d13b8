"""The multi-start search over Kronecker terms."""
