"""Stage 2: the overlay of land cover, soils, regions and blocks into units.

Each map is read once and cut into tiles (cutting). Each tile is then freed of overlaps
(overlaps) and overlaid (tile) by a worker (workers), and kept on disk (cache).
"""
