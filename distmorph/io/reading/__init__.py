"""Reading: each format describes its files as `Layer`s, which `open_image` joins into one image."""
