"""Run folders, their history and their comparison."""
