"""Derivatives of a mean or of a probability, by parameters of f and of its measure."""
