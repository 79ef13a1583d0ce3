"""Outbreak size, origin and control from early surveillance data."""
