"""Input validation: tables, times and labels become a checked series."""
