"""The α-trimmed extremum, for 512 windows at once.

The work is bit-sliced: a vector holds one bit for each of 512 windows, a set of members is one
vector a member, and a number is one vector for each of its binary digits. Each window has its own
members and quota, so borders and nodata take the same path as the rest.

There are two methods, and cascade.py picks the cheaper. That of counting.py costs a window's
members times the keys' bits. That of sweeping.py costs the pixels that a tile of windows covers.
"""
