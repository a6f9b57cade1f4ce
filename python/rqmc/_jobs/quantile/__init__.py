"""Quantiles and tail means: value at risk and expected shortfall."""
