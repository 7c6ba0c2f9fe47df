"""A small synthetic project: an island that does not exist, with made-up soils and climate."""
