"""Stage 7: the result GeoPackage, its QGIS styles, and reading it back."""
