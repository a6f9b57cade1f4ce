"""Sobol' indices: the shares of f's variance that each input accounts for."""
