"""The α-trimmed extremum, for 512 windows at once.

Nothing is sorted. A key's threshold, the value of its `k`-th greatest member, is found one bit at
a time by counting. The work is bit-sliced: a vector holds one bit for each of 512 windows, a set
of members is one vector a member, and a count is one vector for each of its binary digits. So
about five bitwise instructions advance a member in 512 windows, where 16-bit lanes would serve
32. Each window has its own members and quota, so borders and nodata take the same path.
"""
