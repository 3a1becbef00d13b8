"""Long and wide tables: what each column is for, and the grid of numbers that they make."""
