"""How often, and after what wait, a request is made again that failed for a passing reason."""

import random
from collections.abc import Iterator

RETRIES = 4
FIRST_WAIT_SECONDS = 0.2
# Too many requests, and a server that is in trouble or cannot be reached.
PASSING_STATUSES = (429, 500, 502, 503, 504)


def waits(retries: int = RETRIES) -> Iterator[float]:
    """Yield waits that double, spread a little so that workers do not all return at once."""
    for retry in range(retries):
        yield FIRST_WAIT_SECONDS * 2**retry * random.uniform(1, 1.25)
