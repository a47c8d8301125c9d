"""Checking the order, the connectivity and any second image that a user gave an operator."""

from distmorph.core.arrays import Image
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.orders.alpha_trimmed import AlphaTrimmed
from distmorph.orders.lexicographic import Lexicographic
from distmorph.orders.marginal import Marginal
from distmorph.orders.order import Order, VectorOrder
from distmorph.spaces.pca import PCA
from distmorph.spaces.space import Space


def as_order(order: object) -> Order:
    """Return the user's order, or else the α-trimmed one."""
    if order is None:
        return AlphaTrimmed()
    if isinstance(order, Space):
        raise DistmorphError(f"{order!r} is a space; put it in an order: Lexicographic({order!r})")
    if not isinstance(order, Order):
        raise DistmorphError(
            f"order must be an order such as AlphaTrimmed() or Marginal(), not {order!r}"
        )
    return order


def as_true_order(order: object, needed_by: str) -> Order:
    """Return an order that ranks any two pixels: the user's, or else that of the components."""
    order = Lexicographic(space=PCA()) if order is None else as_order(order)
    if isinstance(order, Marginal) or (isinstance(order, VectorOrder) and order.is_total):
        return order
    raise DistmorphError(
        f"{needed_by} needs a true order, and {order!r} is not one; "
        "choose from: lexicographic, marginal"
    )


def on_grid_of(image: Image | Scene, name: str, scene: Scene) -> Scene:
    """Read a second image, which must lie on the grid of `scene`."""
    other = as_scene(image)
    if (other.array.shape, other.ndim) != (scene.array.shape, scene.ndim):
        raise DistmorphError(
            f"the {name} has the shape {other.array.shape} and the other image "
            f"{scene.array.shape}, with bands before the spatial axes; they must match"
        )
    for dim in other.array.indexes.keys() & scene.array.indexes.keys():
        if not other.array.indexes[dim].equals(scene.array.indexes[dim]):
            raise DistmorphError(
                f"the {name} and the other image differ in their {dim!r} coordinates; "
                "put them on one grid, with the same bands"
            )
    return other


def as_connectivity(connectivity: int | None, scene: Scene) -> int:
    """Check the user's connectivity, which is full by default."""
    if connectivity is None:
        return scene.ndim
    name = "connectivity, the number of axes that a step to a neighbour may cross,"
    return whole_number(connectivity, name, 1, scene.ndim)
