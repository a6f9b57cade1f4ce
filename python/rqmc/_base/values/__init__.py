"""The values that f returns or a user gives: their columns, names and precision."""
