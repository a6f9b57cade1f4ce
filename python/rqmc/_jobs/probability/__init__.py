"""The probability of a rare event."""
