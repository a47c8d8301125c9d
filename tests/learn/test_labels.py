import json

import dask.array as da
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio.features
import shapely
import xarray as xr
from skimage.measure import label

import distmorph as dm
from tests.learn.fields import BANDS, SIDE, on_map, plots, truth, write_shapes


def as_raster(table, column="crop"):
    raster = np.zeros((SIDE, SIDE), int)
    raster[*map(table.index.get_level_values, ["row", "column"])] = table[column]
    return raster


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_polygons_in_any_format_and_crs_label_the_pixels_that_gdal_burns(scene, tmp_path, suffix):
    ring = shapely.Point(14.3, 13.1).buffer(9).difference(shapely.Point(15, 13).buffer(3))
    shapes = [ring, shapely.Polygon([(30.2, -5), (60, 20.7), (27.9, 30.3)])]
    to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
    degrees = shapely.transform(on_map(shapes), lambda xy: np.column_stack(to_degrees(*xy.T)))
    path = write_shapes(tmp_path / f"a.{suffix}", degrees, [7, 300], "EPSG:4326", is_on_map=True)

    table = dm.sample(scene.chunk(y=13, x=20), path, "crop")

    burnt = rasterio.features.rasterize(zip(shapes, [7, 300], strict=True), (SIDE, SIDE))
    np.testing.assert_array_equal(as_raster(table), burnt)
    np.testing.assert_array_equal(table[BANDS], scene.values[:, burnt > 0].T)


def test_neighbours_that_meet_on_pixel_centres_share_no_pixel(scene, tmp_path):
    shapes = [shapely.box(2.5, 2, 6.5, 8), shapely.box(6.5, 2, 10.5, 8)]
    table = dm.sample(scene, write_shapes(tmp_path / "a.gpkg", shapes, [1, 2]), "crop")
    burnt = rasterio.features.rasterize(zip(shapes, [1, 2], strict=True), (SIDE, SIDE))
    np.testing.assert_array_equal(as_raster(table), burnt)


def test_the_cap_counts_valid_pixels_and_shows_no_chunk(scene, farm):
    cloudy = dm.masked(scene, np.indices((SIDE, SIDE)).sum(axis=0) % 2 == 0)
    images = [cloudy.compute(), cloudy.chunk(y=7, x=11), cloudy.chunk(band=1, y=30)]
    first, *others = (
        dm.sample(i, farm / "fields.gpkg", "crop", samples_per_class=40) for i in images
    )
    for other in others:
        pd.testing.assert_frame_equal(other, first)
    assert first["crop"].value_counts().tolist() == [40] * 3
    assert first.index.get_level_values("group").nunique() == 16
    assert all((row + column) % 2 for _, row, column in first.index)


def test_only_chunks_that_hold_labels_are_computed(scene, tmp_path):
    read = []

    def note(block, block_id=None):
        read.append(block_id[1:])
        return block

    pixels = da.map_blocks(note, scene.data.rechunk((3, 8, 8)), meta=scene.data._meta)
    features = dm.profile(scene.copy(data=pixels), [1], dm.Marginal())
    path = write_shapes(tmp_path / "a.gpkg", [shapely.box(2, 2, 5, 5)], ["rye"])
    assert dm.sample(features, path, "crop").shape == (9, 10)
    assert sorted(read) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_points_are_grouped_in_blocks(scene, tmp_path):
    y, x = np.mgrid[0:36:2, 0:36:2].reshape(2, -1)
    path = write_shapes(tmp_path / "a.gpkg", shapely.points(x + 0.9, y + 0.1), truth()[y, x])
    table = dm.sample(scene, path, "crop").reset_index()
    assert table["crop"].tolist() == truth()[y, x].tolist()
    assert table["group"].factorize()[0].tolist() == (y // 6 * 6 + x // 6).tolist()


def test_a_label_raster_on_another_grid_is_grouped_by_its_regions(scene, tmp_path):
    classes = truth() * (np.arange(SIDE) % 12 < 8)
    full = scene[0].drop_vars("band").copy(data=classes.astype("uint8")).drop_attrs(deep=False)
    dm.save_image(full.coarsen(y=2, x=2).max()[::-1, :-4], tmp_path / "labels.tif")

    table = dm.sample(scene.chunk(y=10, x=17), tmp_path / "labels.tif").reset_index()

    classes[:, -8:] = 0
    regions = label(classes)[table["row"], table["column"]]
    classes[-2:] = 0
    np.testing.assert_array_equal(as_raster(table.set_index(["row", "column"]), "class"), classes)
    np.testing.assert_array_equal(table["group"], regions)


def test_zero_is_a_class_where_a_raster_has_another_nodata_value():
    labels = xr.DataArray(np.array([[0, 255, 1]], "uint8"), dims=("y", "x"))
    table = dm.sample(np.array([[5, 6, 7]]), labels.assign_attrs(_FillValue=255))
    assert table.to_numpy().tolist() == [[5, 0], [7, 1]]


BOW_TIE = shapely.Polygon([(10, 0), (14, 4), (14, 0), (10, 4)])


@pytest.mark.parametrize(
    ("shape", "crop", "message", "count"),
    [
        (shapely.box(2, 2, 6, 6), "oats", r"overlap.*id 1 \(rye\) with 2 \(oats\)", 24),
        (shapely.box(90, 2, 96, 6), "rye", "outside the scene are left out: id 2", 16),
        (shapely.Polygon(), "rye", "empty.*id 2", 16),
        (None, "rye", "empty.*id 2", 16),
        (BOW_TIE, "rye", "broken geometries are mended: id 2", 24),
        (shapely.LineString([(9, 9), (20, 20)]), "rye", "lines.*id 2", 16),
        (shapely.box(8, 8, 9, 9), None, "no class in 'crop' are left out: id 2", 16),
        (shapely.box(0, 46, 9, 48), "oats", "no valid pixel are left out: oats", 16),
    ],
)
def test_doubtful_shapes_are_named(scene, tmp_path, shape, crop, message, count):
    path = write_shapes(tmp_path / "a.gpkg", [shapely.box(0, 0, 4, 4), shape], ["rye", crop])
    with pytest.warns(UserWarning, match=f"a.gpkg.*{message}"):
        assert len(dm.sample(scene, path, "crop")) == count


def test_overlapping_polygons_of_one_class_are_held_out_together(scene, tmp_path):
    shapes = [shapely.box(0, 0, 4, 4), shapely.box(2, 2, 6, 6), shapely.box(6, 2, 9, 6)]
    table = dm.sample(scene, write_shapes(tmp_path / "a.gpkg", shapes, [1, 1, 1]), "crop")
    assert table.groupby("group").size().tolist() == [28, 12]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("written", "column", "message"),
    [
        ({"crs": "EPSG:32634"}, "crop", "a.gpkg misses the scene"),
        ({"crs": None}, "crop", "a.gpkg has no CRS"),
        ({}, "crops", "unknown column 'crops'; did you mean 'crop'"),
        ({}, None, "the columns crop, number; name the one"),
        ({"labels": [0.5] * 16}, "crop", "holds 0.5, but classes are whole numbers or text"),
    ],
)
def test_unusable_labels_are_refused(scene, tmp_path, written, column, message):
    shapes, labels = plots()
    path = write_shapes(tmp_path / "a.gpkg", shapes, **{"labels": labels} | written)
    with pytest.raises(dm.DistmorphError, match=message):
        dm.sample(scene, path, column)


@pytest.mark.parametrize("crop", [["rye"], [1, 2]])
def test_a_column_of_lists_is_refused(scene, tmp_path, crop):
    point = {"type": "Point", "coordinates": [15, 45]}
    feature = {"type": "Feature", "geometry": point, "properties": {"crop": crop}}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    with pytest.raises(dm.DistmorphError, match=r"'crop' of a\.geojson holds lists"):
        dm.sample(scene, tmp_path / "a.geojson", "crop")


def test_one_of_several_layers_must_be_chosen(scene, tmp_path):
    for year, side in (("2020", 2), ("2021", 3)):
        path = write_shapes(tmp_path / "a.gpkg", [shapely.box(0, 0, side, side)], [1], layer=year)
    with pytest.raises(dm.DistmorphError, match="layers 2020, 2021"):
        dm.sample(scene, path, "crop")
    assert len(dm.sample(scene, path, "crop", layer="2021")) == 9


def test_a_shapefile_says_which_of_its_parts_is_missing(scene, tmp_path):
    path = write_shapes(tmp_path / "a.shp", *plots())
    path.with_suffix(".shx").unlink()
    with pytest.raises(dm.DistmorphError, match=r"a\.shx"):
        dm.sample(scene, path, "crop")


def test_a_geodataframe_labels_as_its_file_does(scene, farm):
    frame = pytest.importorskip("geopandas").read_file(farm / "fields.gpkg").to_crs(4326)
    expected = dm.sample(scene, farm / "fields.gpkg", "crop")
    pd.testing.assert_frame_equal(dm.sample(scene, frame, "crop"), expected)


def test_labels_lie_on_the_same_ground_whichever_axis_comes_first(scene, farm):
    part = scene[:, :, 12:]
    bare = as_raster(dm.sample(scene, farm / "fields.gpkg", "number"), "number")[:, 12:]
    named = xr.DataArray(bare, dims=("y", "x"))
    placed = named.assign_coords(part[0].drop_vars("band").coords)

    def pairs(image, labels, **arguments):
        table = dm.sample(image, labels, **arguments).to_numpy()
        return sorted(table[table[:, -1] > 0].tolist())

    expected = pairs(part, bare)
    for labels in (bare, bare[None], bare[..., None], named, named.T, placed):
        assert pairs(part, labels, dims=("x", "y")) == expected
    for labels in (bare.T, named, placed):
        assert pairs(part.transpose("x", "band", "y"), labels) == expected
    for array in (part.values, np.ma.masked_equal(part.values, 0)):
        assert pairs(array, bare, channel_axis=0, dims=(2, 1), nodata=0) == expected
    with pytest.warns(UserWarning, match="left out"):
        assert pairs(part, farm / "fields.gpkg", column="number", dims=("x", "y")) == expected
    with pytest.raises(dm.DistmorphError, match="cannot be placed on the scene"):
        dm.sample(scene, farm / "fields.gpkg", "crop", dims=("band", "x"))
    with pytest.raises(dm.DistmorphError, match="must be one band of classes"):
        dm.sample(part, np.stack([bare, bare]))


def test_a_local_crs_matches_only_itself(scene, farm, tmp_path):
    site = 'LOCAL_CS["site",UNIT["metre",1]]'
    dm.save_image(scene.rio.write_crs(site), tmp_path / "site.tif")
    local = dm.open_image(tmp_path / "site.tif")
    path = write_shapes(tmp_path / "site.gpkg", *plots(), crs=site)

    assert dm.sample(local, path, "crop").equals(dm.sample(scene, farm / "fields.gpkg", "crop"))
    for labels, column in ((path, "crop"), (local[0], None)):
        with pytest.raises(dm.DistmorphError, match=r"'site'.* local or undefined"):
            dm.sample(scene, labels, column)
    with pytest.raises(dm.DistmorphError, match=r"'site'.* local or undefined"):
        dm.masked(scene, local[0] > 100)


def test_points_of_a_multipoint_that_miss_the_scene_stretch_no_block(scene, tmp_path):
    near = [(2.5, 3.5), (20.5, 30.5), (40.5, 9.5)]
    tables = [
        dm.sample(scene, write_shapes(tmp_path / name, [shapely.MultiPoint(points)], [1]), "crop")
        for name, points in {"near.gpkg": near, "far.gpkg": [*near, (9000, 5)]}.items()
    ]
    assert tables[0].index.unique("group").size == 3
    assert tables[1].equals(tables[0])
