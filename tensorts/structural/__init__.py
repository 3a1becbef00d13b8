"""How shocks spread: impulse responses, variance decompositions and Granger tests."""
