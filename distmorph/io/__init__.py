"""Rasters and Zarr, in and out."""
