"""Simulation designs with a known truth. The studies under benchmarks/ run them at full size."""
