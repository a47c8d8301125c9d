"""Reconstruction that is exact across chunks, in a fixed number of passes however the image winds.

1. Each chunk is reduced to its `Border`: how the pixels on its faces connect through it.
2. Borders are merged in stages, up to the whole image, and settled on the way back down.
3. Each chunk is read again and finished from its own seeds and what flows in over its border.

Barnes fills depressions in the same way, in "Parallel Priority-Flood depression filling for
trillion cell digital elevation models on desktops or clusters".
"""
