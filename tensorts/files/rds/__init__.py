"""R's serialisation format, and R's objects as Python values."""
