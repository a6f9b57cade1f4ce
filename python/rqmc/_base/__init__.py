"""Argument checks, frozen values, memory, files, and text and tables for display."""
