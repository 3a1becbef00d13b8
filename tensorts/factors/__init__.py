"""What the factor models share: projections, loading spaces and the factors' dynamics."""
