"""A whole R script: record its calls to tensorTS, compare them, and port them."""
