"""Interactive use: the xarray accessor, plots and progress."""
