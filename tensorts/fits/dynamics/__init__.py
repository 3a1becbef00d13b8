"""What a fit forecasts with: a process, what drives it, and its one-step errors."""
