"""The one way to run a job: its call, the plan, and the main run."""
