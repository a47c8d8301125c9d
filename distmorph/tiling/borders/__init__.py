"""Operators that no halo can hold, made exact by merging the chunks' borders.

1. Each chunk is *summarised*: reduced to what the rest of the image must know of it.
2. Summaries of neighbouring boxes are *merged*, in a tree, up to the whole image. Each
   merge leaves a *record* of how its parts are joined, and their summaries are let go.
3. On the way back down each box *settles* what its parts must know of the rest: their *context*.
4. Each chunk is read again and *finished* from its own pixels and its context.

So the image is read a fixed number of times, however its structures wind. Barnes fills
depressions in this way, in "Parallel Priority-Flood depression filling for trillion cell digital
elevation models on desktops or clusters".
"""
