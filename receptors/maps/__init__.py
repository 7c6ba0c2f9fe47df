"""Stage 1: reading maps, and bringing their polygons into one coordinate system."""
