"""Batch jobs: uploads that are searched in the background and outlive a restart."""
