"""What every model shares: input, tensor algebra, moments, results."""
