"""The automatic forecaster: candidates, their validation in time, and their average."""
