"""Stage 3: site inputs, from constants, rasters, NetCDF and polygon maps, sampled for each unit."""
