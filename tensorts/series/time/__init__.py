"""Times: finding them, parsing them, their calendar and its gaps."""
