"""Forecasts, backtests, impulse responses and diagnostics for any fit."""
