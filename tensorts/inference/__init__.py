"""What a fit's estimates support: summaries, tests and information criteria."""
