"""Standard errors and influence functions."""
