"""What orders and spaces share: a name, settings, a fit, and a form that JSON can hold."""

import copy
import html
import inspect
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.legend import refuse_palette
from distmorph.core.plain import Recorded, to_plain
from distmorph.core.scene import Scene
from distmorph.core.text import html_table, printable, shorten
from distmorph.core.unwrap import as_scene

_PUBLIC_MEMBERS = ("fit", "is_fitted", "save", "keys", "transform", "is_total", "keeps_spectra",
                   "alphas", "variances", "loadings", "mean")  # fmt: skip
_MOST_KEYS_SHOWN = 20
_signature: Callable[[type], inspect.Signature] = cache(inspect.signature)


class Fittable(Recorded):
    """An order or a space. Files and the command line know it by its name in kebab case.

    It keeps each argument of its constructor in an attribute of the same name, and nothing else:
    what it learns from images is whatever `learn` returns.
    """

    family: ClassVar[str] = "order or space"
    _fitted: dict[str, Any] | None = None

    @property
    def needs_fit(self) -> bool:
        """Whether this, apart from those inside it, is unusable until fitted."""
        return False

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        """Return what this needs to know of the scenes, as plain JSON values.

        The orders and spaces inside it have been fitted already.
        """
        return {}

    def fit(
        self,
        *images: Image,
        channel_axis: ChannelAxis = UNSET,
        dims: Dims = None,
        nodata: float | None = None,
    ) -> Self:
        """Fit to the valid pixels of one image or several, pooled.

        The result is the same for every chunking, scheduler and order of the images.

        Parameters
        ----------
        *images : DataArray, Dataset, or NumPy or Dask array
            Images with the same bands.
        channel_axis : int or str, optional
            The axis of the bands. A bare array of three or more axes needs it, or None for no
            bands.
        dims : sequence of str or int, optional
            The spatial axes, if they are not y and x. Others, such as time, are carried along.
        nodata : number, optional
            The value of missing pixels, in place of the one that the image declares.

        Returns
        -------
        self

        Examples
        --------
        >>> import numpy as np, distmorph as dm
        >>> image = np.array([[[0, 6]], [[0, 2]]])
        >>> dm.AlphaTrimmed("std").fit(image, channel_axis=0).alphas
        array([0.25, 0.75])
        """
        if not images:
            raise DistmorphError("fit needs at least one image")
        scenes = [as_scene(image, channel_axis, dims, nodata) for image in images]
        for scene in scenes:
            refuse_palette(scene.array)
            check_bands(scenes[0].bands, scene.bands, "the first image has")
        vars(self).update(vars(self._fitted_copy(scenes, refit=True)))
        return self

    def ready_for(self, scene: Scene) -> Self:
        """Return a copy to use on `scene`, fitting to it whatever still needs a fit."""
        self._check_scene(scene)
        return self.fitted_to([scene])

    def check_without_fitting(self, scene: Scene) -> None:
        """Refuse a scene that can be seen not to suit this before any pixel is read."""
        self._check_scene(scene)
        for part in self.walk():
            if all(inner.is_fitted for inner in part.inner):
                part.check_settings(scene)

    def check_settings(self, scene: Scene) -> None:
        """Refuse a scene that the settings do not suit. Only those inside are surely fitted."""

    def _check_scene(self, scene: Scene) -> None:
        refuse_palette(scene.array)
        for part in self.walk():
            if part._fitted is not None:
                check_bands(part._fitted["bands"], scene.bands, f"the {part.family} was fitted to")

    def fitted_to(self, scenes: Sequence[Scene]) -> Self:
        """Return a copy in which whatever still needs a fit is fitted to `scenes`, pooled."""
        return self._fitted_copy(scenes, refit=False)

    def _fitted_copy(self, scenes: Sequence[Scene], refit: bool) -> Self:
        # Copies, so that a later fit changes no lazy result, nor an order that shares a space.
        twin = copy.copy(self)
        for name, value in self.arguments.items():
            if isinstance(value, Fittable):
                setattr(twin, name, value._fitted_copy(scenes, refit))
        if refit or (self.needs_fit and self._fitted is None):
            twin._fitted = {"bands": to_plain(scenes[0].bands), **twin.learn(scenes)}
        return twin

    @property
    def is_fitted(self) -> bool:
        """Whether this is ready for use. What has nothing to learn always is."""
        return not any(part.needs_fit and part._fitted is None for part in self.walk())

    @property
    def is_described(self) -> bool:
        """Whether `to_dict` tells all that this does, as it cannot of a user's own code."""
        return all(
            type(part).__module__.startswith("distmorph.")
            and not any(map(callable, part.arguments.values()))
            for part in self.walk()
        )

    def learned(self, name: str) -> Any:
        """Return one of the values that `learn` gave."""
        if self._fitted is None:
            raise DistmorphError(f"{self!r} is not fitted; call its fit(image) first")
        if name not in self._fitted:
            raise DistmorphError(f"the saved fit of {self!r} lacks {name!r}; fit it again")
        return self._fitted[name]

    @property
    def arguments(self) -> dict[str, Any]:
        """The settings, as the constructor takes them."""
        return {name: getattr(self, name) for name in _signature(type(self)).parameters}

    @property
    def inner(self) -> list["Fittable"]:
        """The orders and spaces among the settings."""
        return [value for value in self.arguments.values() if isinstance(value, Fittable)]

    def walk(self) -> Iterator["Fittable"]:
        """Yield this and all that is inside it, at any depth."""
        yield self
        for part in self.inner:
            yield from part.walk()

    @classmethod
    def kind(cls) -> str:
        """Return the name in kebab case: "alpha-trimmed", "pca"."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])", "-", cls.__name__).lower()

    def to_dict(self) -> dict[str, Any]:
        """Return the name, settings and fit as plain JSON values."""
        return {"name": self.kind(), "arguments": to_plain(self.arguments), "fitted": self._fitted}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], classes: Collection[type["Fittable"]]) -> Self:
        """Undo `to_dict`, given the `classes` that the record may name."""
        kinds = {each.kind(): each for each in classes if issubclass(each, cls)}
        if record["name"] not in kinds:
            raise unknown(cls.family, record["name"], kinds)
        arguments = {
            name: Fittable.from_dict(value, classes) if _is_record(value) else value
            for name, value in record["arguments"].items()
        }
        fittable = kinds[record["name"]](**arguments)
        fittable._fitted = record.get("fitted")
        return fittable

    def key_table(self) -> dict[str, Sequence[Any]]:
        """Return what has been learned of each key, as columns of which the first is "key"."""
        return {}

    def __dir__(self) -> list[str]:
        """Offer users the settings and the public members. The rest is for the other layers."""
        public = {*self.arguments, *_PUBLIC_MEMBERS}
        return [name for name in super().__dir__() if name in public or name.startswith("_")]

    def _repr_html_(self) -> str:
        columns = self.key_table()
        rows = [list(map(_as_cell, row)) for row in zip(*columns.values(), strict=True)]
        if len(rows) > _MOST_KEYS_SHOWN:
            rows[_MOST_KEYS_SHOWN - 1 :] = [[f"and {len(rows) - _MOST_KEYS_SHOWN + 1:,} more"]]
        if self._fitted is not None:
            state = f"fitted to {len(self._fitted['bands']):,} bands"
        else:
            state = "ready for use" if self.is_fitted else "not fitted"
        heading = f"<p><code>{html.escape(repr(self))}</code> {self.family}, {state}</p>"
        return heading + (html_table([list(columns), *rows]) if rows else "")

    def __repr__(self) -> str:
        defaults = _signature(type(self)).parameters
        shown = (
            f"{name}={shorten(repr(value))}"
            for name, value in self.arguments.items()
            if repr(value) != repr(defaults[name].default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _as_cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else printable(str(value))


def _is_record(value: object) -> bool:
    return isinstance(value, Mapping) and {"name", "arguments"} <= value.keys()


def check_bands(known: Sequence[Any], found: Sequence[Any], whose: str) -> None:
    """Refuse another number of bands, or a band whose name stood elsewhere."""
    if len(known) != len(found):
        raise DistmorphError(
            f"{whose} {len(known)} bands, but this image has {len(found)}; "
            "select the same bands, or fit again"
        )
    for place, name in enumerate(found):
        if isinstance(name, str) and name != known[place] and name in known:
            raise DistmorphError(
                f"{whose} the bands {shorten(str(list(known)))}, but this image has {name!r} "
                "in another place; select the bands in that order"
            )
