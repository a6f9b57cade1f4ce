"""The mean of f."""
