"""Drives the core's replicate loop: scheduling, executors, checkpoints and progress."""
