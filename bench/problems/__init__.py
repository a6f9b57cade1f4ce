"""Integrands and models with known answers."""
