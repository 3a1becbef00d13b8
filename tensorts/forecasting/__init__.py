"""Forecasts from any fit: points, intervals, rolling refits and imputations."""
