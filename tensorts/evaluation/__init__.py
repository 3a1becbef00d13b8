"""How well models forecast: backtests, their scores and the Diebold-Mariano test."""
