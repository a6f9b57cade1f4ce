"""The one way to run a job: its call, its target, the plan, and the main run."""
