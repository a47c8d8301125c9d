"""Operators that no halo can hold, made exact by merging the chunks' borders."""
