"""Stage 0: the project file."""
