"""What users ask for, each a thin layer that requests replicates from the engine."""
