"""Labels, indexes and time zones as JSON and as R's text."""
