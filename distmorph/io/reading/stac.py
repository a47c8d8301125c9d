"""A STAC Item as a scene: which of its assets hold the bands, and what it says of them."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest
from typing import Any, Self

from distmorph.core.errors import DistmorphError, unknown
from distmorph.io.reading.access.sources import Source, locate
from distmorph.io.reading.band_choice import BandChoice, find_bands
from distmorph.io.reading.describing import describe
from distmorph.io.reading.layer import Band, Layer

_MOST_BYTES = 2**24
_SUFFIXES = (".json", ".geojson")
_RASTER_SUFFIXES = (".tif", ".tiff", ".jp2", ".vrt", ".img")
_PICTURES = {"thumbnail", "overview", "visual"}


@dataclass(frozen=True)
class _Choice:
    """One band of an asset, or all of them if the Item lists none."""

    asset: str
    place: int | None
    name: str
    # What the Item says, under the names of its extensions without their prefixes.
    facts: Mapping[str, Any]

    @property
    def aliases(self) -> set[str]:
        return {
            str(self.facts[key]).lower() for key in ("name", "common_name") if key in self.facts
        }


@dataclass(frozen=True)
class Item:
    """The assets of a STAC Item."""

    label: str
    sources: Mapping[str, Source]
    bands: Mapping[str, Sequence[_Choice]]
    # The keys of the assets that are rasters of data.
    rasters: Sequence[str]

    @classmethod
    def of(cls, item: Any, label: str, storage_options: Mapping[str, Any]) -> Self:
        """Take what is needed of a `pystac.Item`, following none of its links."""
        sources, bands, rasters = {}, {}, []
        for key, asset in item.assets.items():
            href = asset.get_absolute_href() or asset.href
            # The storage options are for buckets, and no web server is sent them.
            sources[key] = locate(href, None if Source(href).is_web else storage_options)
            bands[key] = _bands_of(key, asset.extra_fields, item.properties)
            kind, roles = asset.media_type or "", {key, *(asset.roles or ())}
            is_raster = "tiff" in kind or "jp2" in kind or sources[key].suffix in _RASTER_SUFFIXES
            rasters += [key] * (is_raster and not roles & _PICTURES)
        # An Item whose only raster is a picture of the scene means that one.
        return cls(label, sources, bands, rasters or [key for key in bands if key == "visual"])

    def asset(self, name: object) -> Source | None:
        """Return the asset of this key, whatever its letter case."""
        return None if (key := self._key(name)) is None else self.sources[key]

    def layers(self, bands: BandChoice | None, mask: object, *reading: Any) -> list[Layer]:
        """Describe the assets that hold `bands`, and no others. `reading` is for `describe`."""
        usual = self._usual(but=self._key(mask))
        chosen = usual if bands is None else self._chosen(bands, usual)
        if not chosen:
            keys = ", ".join(self.sources) or "it has none"
            raise DistmorphError(f"no band of {self.label} is chosen; name assets as bands: {keys}")
        layers = []
        for key, run in groupby(chosen, key=lambda choice: choice.asset):
            layer, *others = describe([self.sources[key]], *reading)
            if others:
                raise DistmorphError(f"the asset {key!r} has several variables; give --variable")
            layers.append(replace(layer, bands=[b for each in run for b in _as_said(layer, each)]))
        return layers

    def _key(self, name: object) -> str | None:
        keys = [key for key in self.sources if key.lower() == str(name).lower()]
        return str(name) if name in keys else next(iter(keys), None)

    def _usual(self, but: str | None) -> list[_Choice]:
        """Return the spectral bands, each once, or failing those every band."""
        offered = [band for key in self.rasters if key != but for band in self.bands[key]]
        spectral = [b for b in offered if b.facts.keys() & {"common_name", "center_wavelength"}]
        # Catalogues repeat bands in other formats, and in composites.
        firsts: dict[str, _Choice] = {}
        for band in sorted(spectral, key=lambda band: len(self.bands[band.asset])):
            firsts.setdefault(band.facts.get("name", band.name), band)
        return [band for band in spectral if band in firsts.values()] or offered

    def _chosen(self, bands: BandChoice, usual: Sequence[_Choice]) -> list[_Choice]:
        words = bands.split(",") if isinstance(bands, str) else bands
        chosen: list[_Choice] = []
        for word in words if isinstance(words, Iterable) else [words]:
            chosen += self._named(word.strip() if isinstance(word, str) else word, usual)
        if len({(band.asset, band.place) for band in chosen}) < len(chosen):
            raise DistmorphError(f"a band of {self.label} is asked for twice; name each once")
        return chosen

    def _named(self, word: str | int, usual: Sequence[_Choice]) -> Sequence[_Choice]:
        if isinstance(word, str) and (key := self._key(word)) is not None:
            return self.bands[key]
        every = [band for bands in self.bands.values() for band in bands]
        for among in usual, every:
            found = [band for band in among if str(word).lower() in band.aliases]
            if len(found) > 1:
                names = ", ".join(band.name for band in found)
                raise DistmorphError(
                    f"{word!r} fits several bands of {self.label}: {names}; pick one"
                )
            if found:
                return [replace(found[0], name=str(word))]
        if isinstance(word, str) and not word.isdecimal() and "-" not in word:
            aliases = sorted({alias for band in usual for alias in band.aliases})
            raise unknown(f"band of {self.label}", word, dict.fromkeys([*self.rasters, *aliases]))
        return [usual[i] for i in find_bands(word, [band.name for band in usual], self.label)]


def find_item(source: object, storage_options: Mapping[str, Any] | None) -> Item | None:
    """Return the STAC Item that `source` is or names, or None if it is something else."""
    options = dict(storage_options or {})
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if hasattr(source, "assets") and hasattr(source, "properties"):
        label = source.get_self_href() or f"the Item {source.id}"  # type: ignore[attr-defined]
        return Item.of(source, str(Source(label)), options)
    if not isinstance(source, str | os.PathLike):
        return None
    file = locate(source, options)
    if file.is_web:
        file = replace(file, storage_options={"headers": options.get("headers") or {}})
    if (document := _item_document(file)) is None:
        return None
    try:
        import pystac
    except ImportError:
        if len(document.get("assets", ())) == 1 and "/projection/" in str(document):
            return None  # GDAL opens these by itself.
        raise DistmorphError(
            f"{file} is a STAC Item, which needs an extra: pip install 'distmorph[stac]'"
        ) from None
    with file.named_in_errors():
        try:
            item = pystac.Item.from_dict(document, href=file.path.partition("?")[0], migrate=True)
        except KeyError as error:
            raise ValueError(f"this STAC Item lacks {error}") from None
        return Item.of(item, str(file), options)


def _item_document(file: Source) -> dict[str, Any] | None:
    # A STAC API serves an Item at .../items/ID.
    in_api = file.is_web and str(file).split("/")[-2] == "items"
    may_be_item = file.suffix in _SUFFIXES or (in_api and file.suffix not in _RASTER_SUFFIXES)
    if file.is_gdal_name or not may_be_item or not (file.is_web or file.fs.isfile(file.path)):
        return None
    with file.named_in_errors():
        start = file.fs.cat_file(file.path, 0, _MOST_BYTES)
        if b'"stac_version"' not in start:
            return None
        document = json.loads(start)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind in ("Catalog", "Collection"):
        raise DistmorphError(f"{file} is a STAC {kind}; give one of its Items")
    # GDAL makes a mosaic of a collection of Items, and reads tiled assets.
    is_tiled = kind == "Feature" and "asset_templates" in document
    return document if kind == "Feature" and not is_tiled else None


def _bands_of(key: str, asset: Mapping[str, Any], item: Mapping[str, Any]) -> list[_Choice]:
    """Join what STAC 1.1's `bands`, and the first eo and raster extensions, say of each band."""
    lists = [asset.get(name) or () for name in ("eo:bands", "raster:bands", "bands")]
    described = list(zip_longest(*lists, fillvalue={}))
    # In STAC 1.1 a band inherits what its asset and its Item say.
    inherited = ("nodata", "unit", "raster:scale", "raster:offset")
    shared = {name: value for name, value in item.items() if name in inherited}
    shared |= {k: v for k, v in asset.items() if k in inherited or k.startswith("eo:c")}
    choices = []
    for place, parts in enumerate(described or [()]):
        facts = {
            name.rpartition(":")[2]: value
            for part in (shared, *parts)
            for name, value in part.items()
            if value is not None
        }
        own_name = facts.get("name") or facts.get("common_name") or f"{key} {place + 1}"
        name = key if len(described) <= 1 else str(own_name)
        choices.append(_Choice(key, place if described else None, name, facts))
    return choices


def _as_said(layer: Layer, choice: _Choice) -> list[Band]:
    """Return the chosen bands of a layer, with the Item's word in place of the file's."""
    if choice.place is None:
        bands = [band for band in layer.bands if not band.left_out]
    elif choice.place < len(layer.bands):
        bands = [layer.bands[choice.place]]
    else:
        raise DistmorphError(f"the Item lists more bands for {choice.asset!r} than {layer} has")
    facts = choice.facts
    try:
        said: dict[str, Any] = {
            key: float(facts[key]) for key in ("scale", "offset") if key in facts
        }
        if (nodata := facts.get("nodata")) is not None:
            said["nodata"] = (nodata if isinstance(nodata, int) else float(nodata),)
    except (TypeError, ValueError):
        raise DistmorphError(
            f"the Item's nodata, scale or offset for {choice.asset!r} is not a number"
        ) from None
    return [
        replace(
            band,
            name=choice.name if len(bands) == 1 else f"{choice.name} {band.label}",
            unit=facts.get("unit", band.unit),
            left_out=None,
            **said,
        )
        for band in bands
    ]
