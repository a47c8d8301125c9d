"""The files that the manual's examples name, all made from Indian Pines.

The pixels and the fields' classes are real. The place on the map and the clouds are made up.
"""

import datetime
from pathlib import Path

import numpy as np
import pyogrio.raw
import pystac
import rasterio
import rasterio.features
import rasterio.warp
import shapely

import distmorph as dm

CRS = "EPSG:32616"
GRID = rasterio.Affine(20, 0, 500_000, 0, -20, 4_480_000)
# Sentinel-2's names for the bands, and their wavelengths in nanometres.
BANDS = {"B2": 490, "B3": 560, "B4": 665, "B8": 842, "B11": 1610, "B12": 2190}
COLOURS = ["blue", "green", "red", "nir"]
# The sixteen classes of the ground truth, in groups that each have several fields.
CROPS = {
    "built": [15, 16],
    "bare fields": [2, 3, 4, 10, 11, 12],  # corn and soybeans, barely up in June
    "grass or grain": [1, 5, 6, 7, 8, 9, 13],
    "woods": [14],
}
JOB = """
version: 1
inputs: tiles/*.tif
steps:
  - profile: {radii: [2, 4]}
output: profiles/{name}.zarr
"""


def write_sample_files(folder: Path) -> None:
    cube, truth = dm.indian_pines()
    nearest = [np.abs(cube.wavelength.values - each).argmin() for each in BANDS.values()]
    bands = cube.values[nearest]
    scene = bands[:4]

    (folder / "tiles").mkdir()
    _write_geotiff(folder / "scene.tif", scene, COLOURS)
    _write_geotiff(folder / "seed.tif", scene // 2, COLOURS)
    _write_geotiff(folder / "new.tif", scene[:, :96, -96:], COLOURS)
    _write_geotiff(folder / "tiles/a.tif", scene[:, :96, :96], COLOURS)
    _write_geotiff(folder / "tiles/b.tif", scene[:, -96:, -96:], COLOURS)
    _write_geotiff(folder / "rgb.tif", (scene[2::-1] // 40).astype("uint8"), COLOURS[2::-1])
    (folder / "job.yaml").write_text(JOB)
    _write_fields(folder / "fields.gpkg", truth.values)
    _write_cloudy_product(folder, bands)


def _write_cloudy_product(folder: Path, bands: np.ndarray) -> None:
    """Write one file a band under two clouds, with masks that miss the clouds' thin edges."""
    rows, columns = np.indices(bands.shape[1:])
    puffs = [(84, 122, 8), (90, 131, 6), (78, 130, 5), (12, 66, 5), (15, 73, 4)]
    cover = sum(np.exp(-((np.hypot(rows - y, columns - x) / r) ** 3)) for y, x, r in puffs)
    cover, white = cover.clip(0, 1), 1.1 * bands.max(axis=(1, 2), keepdims=True)
    cloudy = (bands * (1 - cover) + white * cover).astype("uint16")
    _write_geotiff(folder / "cloudy.tif", cloudy[:4], COLOURS)
    for band, name in zip(cloudy, BANDS, strict=True):
        _write_geotiff(folder / f"{name}.tif", band[None], [name])

    # Sentinel-2's classes for thick cloud, thinner cloud and vegetation, on a coarser grid.
    classes = np.select([cover > 0.8, cover > 0.5], [9, 8], 4).astype("uint8")
    coarse = rasterio.Affine(40, 0, GRID.c, 0, -40, GRID.f)
    _write_geotiff(folder / "SCL.tif", classes[None, ::2, ::2], ["SCL"], coarse)
    # Landsat's bits for cloud and for clear.
    flags = np.where(cover > 0.5, 1 << 3, 1 << 6).astype("uint16")
    _write_geotiff(folder / "QA_PIXEL.tif", flags[None], ["QA_PIXEL"])
    _write_item(folder / "item.json", cover.shape)


def _write_item(path: Path, shape: tuple[int, int]) -> None:
    bounds = rasterio.warp.transform_bounds(
        CRS, 4326, *rasterio.transform.array_bounds(*shape, GRID)
    )
    outline = shapely.geometry.mapping(shapely.box(*bounds))
    item = pystac.Item("pines", outline, list(bounds), datetime.datetime(1992, 6, 12), {})
    for key, name in zip([*COLOURS, "scl"], ["B2", "B3", "B4", "B8", "SCL"], strict=True):
        item.add_asset(key, pystac.Asset(f"./{name}.tif", media_type=pystac.MediaType.GEOTIFF))
    item.save_object(include_self_link=False, dest_href=str(path))


def _write_fields(path: Path, truth: np.ndarray) -> None:
    """Write a plot of up to 140 m a side in each field, as a survey would."""
    crop_of = {number: crop for crop, numbers in CROPS.items() for number in numbers}
    fields = list(rasterio.features.shapes(truth.astype("uint8"), truth > 0, transform=GRID))
    whole = [shapely.geometry.shape(outline) for outline, _ in fields]
    squares = shapely.buffer(shapely.point_on_surface(whole), 70, cap_style="square")
    outlines = shapely.to_wkb(shapely.buffer(shapely.intersection(whole, squares), 0))
    crops = np.array([crop_of[int(number)] for _, number in fields], object)
    pyogrio.raw.write(path, outlines, [crops], ["crop"], geometry_type="Unknown", crs=CRS)


def _write_geotiff(
    path: Path, pixels: np.ndarray, names: list[str], grid: rasterio.Affine = GRID
) -> None:
    count, height, width = pixels.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, CRS, grid, pixels.dtype) as file:
        file.write(pixels)
        file.descriptions = names
