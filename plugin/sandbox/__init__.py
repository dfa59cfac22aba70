"""Runs users' code apart from their files and from other models, and records what it reads."""

SCRATCH_VARIABLE = "CQTOL_WORKER_SCRATCH"
"""Names the scratch folder that a worker process is to use."""
