"""Reading windows through GDAL, on disk and on object storage."""

import os
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.env import get_gdal_config
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.session import Session
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from distmorph.core.errors import DistmorphError
from distmorph.io.gdal_messages import failed_requests
from distmorph.io.reading.access.retries import FIRST_WAIT_SECONDS, PASSING_STATUSES, RETRIES
from distmorph.io.reading.access.sources import Source

_SETTINGS = {
    # Dask supplies the threads.
    "GDAL_NUM_THREADS": "1",
    # Or a truncated JPEG ends in grey, and a truncated PNG in whatever was in memory.
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",
    # Warp in fixed blocks, so that resampled pixels do not depend on the chunks.
    "GDAL_VRT_WARP_USE_DATASET_RASTERIO": "NO",
    # GDAL would otherwise serve the bytes of an object that has since been replaced.
    "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/:/vsis3/:/vsigs/:/vsiaz/",
}
# Unless the user has set them.
_DEFAULTS = {"GDAL_HTTP_MAX_RETRY": str(RETRIES), "GDAL_HTTP_RETRY_DELAY": str(FIRST_WAIT_SECONDS)}
PREFIXES = {"s3": "/vsis3/", "s3a": "/vsis3/", "gs": "/vsigs/", "gcs": "/vsigs/",
             "az": "/vsiaz/", "abfs": "/vsiaz/"}  # fmt: skip
# GDAL's names for fsspec's storage options, by file system.
_OPTION_NAMES = {
    "/vsis3/": {
        "key": "AWS_ACCESS_KEY_ID",
        "aws_access_key_id": "AWS_ACCESS_KEY_ID",
        "secret": "AWS_SECRET_ACCESS_KEY",
        "aws_secret_access_key": "AWS_SECRET_ACCESS_KEY",
        "token": "AWS_SESSION_TOKEN",
        "aws_session_token": "AWS_SESSION_TOKEN",
        "anon": "AWS_NO_SIGN_REQUEST",
        "profile": "AWS_PROFILE",
        "region_name": "AWS_REGION",
    },
    "/vsigs/": {},
    "/vsiaz/": {
        "account_name": "AZURE_STORAGE_ACCOUNT",
        "account_key": "AZURE_STORAGE_ACCESS_KEY",
        "sas_token": "AZURE_STORAGE_SAS_TOKEN",
        "connection_string": "AZURE_STORAGE_CONNECTION_STRING",
        "anon": "AZURE_NO_SIGN_REQUEST",
    },
}
# They read other files through GDAL's pool of open datasets.
_DRIVERS_WITH_MEMBERS = ("VRT", "STACIT", "SENTINEL2", "DIMAP")
# Python's warning filters are global, so threads take turns to change them.
_FILTERS = threading.Lock()


class _Settings(Session):
    """GDAL's options as a session: the one way in which rasterio takes keys without boto3."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings

    def get_credential_options(self) -> dict[str, Any]:
        return self.settings


@dataclass(frozen=True)
class Raster:
    """A GDAL dataset that is opened for each read.

    Opening costs little beside decoding a chunk. In return threads share no handle, none stays
    open, and GDAL's block cache holds only the reads in progress.
    """

    source: Source
    dtypes: tuple[str, ...] = ()
    is_georeferenced: bool = False
    # Uncompressed and on disk, so that a window is best read without the rest of its rows.
    is_raw: bool = False
    is_pixel_interleaved: bool = False
    # True when the pixels and their mask are all in the one file.
    stands_alone: bool = False
    alpha: tuple[int, ...] = ()
    has_mask: bool = False
    mask_is_shared: bool = True
    # GDAL caches whole strips until the file is closed, so a tall read closes it now and then.
    rows_at_once: int | None = None
    # The byte offset of the TIFF page to read, in place of the first.
    page: int | None = None
    # Arguments of a WarpedVRT to read through.
    warp: Mapping[str, Any] = field(default_factory=dict)

    @contextmanager
    def open(self) -> Iterator[rasterio.DatasetReader]:
        name, settings = _name_and_settings(self.source)
        if self.page is not None:
            name = f"GTIFF_DIR:off:{self.page}:{name}"
        settings |= {"GTIFF_DIRECT_IO": self.is_raw, "GDAL_ONE_BIG_READ": self.is_raw}
        if self.stands_alone:
            settings["GDAL_DISABLE_READDIR_ON_OPEN"] = "EMPTY_DIR"
        with _requiring_answers(), ExitStack() as opened:
            opened.enter_context(rasterio.Env(session=_Settings(settings)))
            with ExitStack() as quiet:
                if not self.is_georeferenced:
                    quiet.enter_context(_FILTERS)
                    quiet.enter_context(
                        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
                    )
                dataset = opened.enter_context(rasterio.open(name, sharing=False))
            if self.warp:
                self._require_mask(dataset)
            yield opened.enter_context(WarpedVRT(dataset, **self.warp)) if self.warp else dataset

    def read(self, indexes: Sequence[int], window: Sequence[slice]) -> np.ndarray:
        rows, columns = window
        step = self.rows_at_once or rows.stop
        edges = [rows.start, *range((rows.start // step + 1) * step, rows.stop, step), rows.stop]
        dtypes = {self.dtypes[index] for index in indexes}
        dtype = np.result_type(*dtypes)
        shape = rows.stop - rows.start, columns.stop - columns.start
        is_every_band = list(indexes) == list(range(len(self.dtypes)))
        if self.is_raw and self.is_pixel_interleaved and is_every_band:
            # GDAL then copies whole rows, and NumPy parts the bands several times faster.
            pixels = np.empty((*shape, len(indexes)), dtype).transpose(2, 0, 1)
        else:
            pixels = np.empty((len(indexes), *shape), dtype)
        for top, bottom in pairwise(edges):
            area = Window.from_slices((top, bottom), columns)
            piece = pixels[:, top - rows.start : bottom - rows.start]
            with self.open() as dataset:
                if len(dtypes) == 1:
                    dataset.read([index + 1 for index in indexes], window=area, out=piece)
                else:
                    piece[:] = [dataset.read(index + 1, window=area) for index in indexes]
                self._require_members(dataset, indexes, area)
        return pixels

    def read_valid(self, indexes: Sequence[int], window: Sequence[slice]) -> np.ndarray:
        with self.open() as dataset:
            if not self.warp:
                self._require_mask(dataset)
            area = Window.from_slices(*window)
            valid = np.ones((area.height, area.width), bool)
            for index in self.alpha:
                if index not in indexes:
                    valid &= dataset.read(dataset.indexes[index], window=area) > 0
            if self.has_mask:
                for index in indexes[:1] if self.mask_is_shared else indexes:
                    valid &= dataset.read_masks(index + 1, window=area) > 0
            if not valid.all():
                self._require_members(dataset, [*self.alpha, *indexes], area)
            return valid

    def _require_members(
        self, dataset: rasterio.DatasetReader, indexes: Sequence[int], area: Window
    ) -> None:
        """Raise if a read failed without a word, and so left zeros.

        While any VRT is open, GDAL remembers which members it could not open. It then fails with
        no message, which rasterio takes for success. Only a checksum passes the failure on.
        """
        if self.warp or dataset.driver not in _DRIVERS_WITH_MEMBERS:
            return
        try:
            for index in indexes:
                dataset.checksum(index + 1, window=area)
        except RasterioIOError:
            on_disk = (name for name in dataset.files if Source(name).is_local)
            if gone := next((name for name in on_disk if not Path(name).exists()), None):
                raise OSError(f"{gone}: No such file or directory") from None
            raise OSError(
                "GDAL has failed to open one of its files, and will not try again while any VRT "
                "is open; check the files, and start Python again"
            ) from None

    def _require_mask(self, dataset: rasterio.DatasetReader) -> None:
        """Raise if the mask that the opening found is gone: GDAL would call every pixel valid."""
        flags = dataset.mask_flag_enums
        is_shared = all(MaskFlags.per_dataset in each for each in flags)
        is_none = all(MaskFlags.all_valid in each for each in flags)
        if (self.mask_is_shared and not is_shared) or (self.has_mask and is_none):
            raise OSError("its mask is gone, or could not be fetched")


@contextmanager
def _requiring_answers() -> Iterator[None]:
    """Raise if a server kept failing: GDAL then does without a sidecar's nodata or grid."""

    def check() -> None:
        for url, status in failures.items():
            if status in PASSING_STATUSES:
                raise ConnectionError(
                    f"the server answers {status} for {Source(url).name}; try again"
                )

    with failed_requests() as failures:
        try:
            yield
        except RasterioIOError:
            check()  # Without its header, a file is said to be of no known format.
            raise
        check()


def fsspec_options(url: str) -> dict[str, Any]:
    """Return the options with which fsspec reaches a URL as GDAL's own settings do."""
    if url.startswith(("http://", "https://")):
        return {"client_kwargs": {"trust_env": True}}  # For proxies.
    if not url.startswith("s3://"):
        return {}
    options: dict[str, Any] = {"anon": _is_on("AWS_NO_SIGN_REQUEST", default="NO")}
    options["requester_pays"] = bool(_option("AWS_REQUEST_PAYER"))
    if endpoint := _option("AWS_S3_ENDPOINT"):
        scheme = "https" if _is_on("AWS_HTTPS", default="YES") else "http"
        options["endpoint_url"] = endpoint if "://" in endpoint else f"{scheme}://{endpoint}"
    return options


def _option(name: str) -> str | None:
    return get_gdal_config(name, normalize=False)


def _is_on(name: str, default: str) -> bool:
    return (_option(name) or default).upper() not in ("NO", "OFF", "FALSE", "0")


def _name_and_settings(source: Source) -> tuple[str, dict[str, Any]]:
    settings: dict[str, Any] = dict(_SETTINGS)
    settings |= {name: _option(name) or value for name, value in _DEFAULTS.items()}
    if not source.is_url:
        return source.path, settings
    scheme, rest = source.path.split("://", 1)
    if scheme in ("http", "https", "ftp"):
        prefix, rest = "/vsicurl/", source.path
    elif scheme in PREFIXES:
        prefix = PREFIXES[scheme]
        settings |= _access_settings(prefix, source.storage_options)
    else:
        raise DistmorphError(
            f"cannot read {source}: GDAL reads no {scheme}:// URL; copy it to disk"
        )
    # Ask for each sidecar rather than list a folder that may hold millions of objects.
    settings["GDAL_DISABLE_READDIR_ON_OPEN"] = "TRUE"
    return prefix + rest, settings


def _access_settings(prefix: str, storage_options: Mapping[str, Any]) -> dict[str, Any]:
    options = {**storage_options.get("client_kwargs", {}), **storage_options}
    settings = {
        ours: options[name] for name, ours in _OPTION_NAMES[prefix].items() if options.get(name)
    }
    if prefix == "/vsigs/" and options.get("token") == "anon":
        settings["GS_NO_SIGN_REQUEST"] = True
    if prefix != "/vsis3/":
        return settings
    if options.get("requester_pays"):
        settings["AWS_REQUEST_PAYER"] = "requester"
    variables = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "FSSPEC_S3_ENDPOINT_URL")
    endpoint = options.get("endpoint_url") or next(filter(None, map(os.getenv, variables)), None)
    if endpoint:
        url = urlsplit(endpoint)
        settings["AWS_S3_ENDPOINT"] = url.netloc + url.path.rstrip("/")
        settings["AWS_HTTPS"] = url.scheme == "https"
        settings["AWS_VIRTUAL_HOSTING"] = False
    return settings
