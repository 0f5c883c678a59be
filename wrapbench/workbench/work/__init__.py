"""The state of the work and the jobs that change it, without any widget."""
