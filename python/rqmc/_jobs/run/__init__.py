"""What all jobs share: the call, the plan, the main run, and the saved form of a result."""
