"""Accuracy, width and coverage."""
