"""Compiled loops over plain arrays. They know nothing of Dask, xarray or files."""
