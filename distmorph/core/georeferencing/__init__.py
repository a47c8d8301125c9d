"""Where an image lies. rasterio, rioxarray and pyproj are imported only once they are needed."""
