import io
import sys

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from skimage.exposure import rescale_intensity

import distmorph as dm
from distmorph.cli import main
from distmorph.cli.pictures import drawing

MARGINAL = dm.Marginal()
DIMS = ("band", "y", "x")


@pytest.fixture(autouse=True)
def no_screen():
    with drawing():
        yield


@pytest.fixture
def image():
    pixels = np.random.default_rng(0).integers(1, 4000, (4, 20, 30), "uint16")
    return xr.DataArray(pixels, {"band": ["blue", "green", "red", "nir"]}, DIMS)


def drawn(figure, panel=0):
    return np.asarray(figure.axes[panel].images[0].get_array())


def stretched(bands, like):
    limits = [tuple(np.percentile(band, [2, 98])) for band in like]
    pairs = zip(np.asarray(bands, float), limits, strict=True)
    return np.dstack([rescale_intensity(band, limit, (0.0, 1.0)) for band, limit in pairs])


def test_bands_without_labels_count_from_0_as_for_an_order(image):
    figure = dm.plot_composite(image.values, [3, 2, 0], channel_axis=0)
    chosen = dm.Bands([3, 2, 0]).transform(image.values, channel_axis=0)
    np.testing.assert_allclose(drawn(figure)[..., :3], stretched(chosen, chosen))


def counting_reads(shape, side):
    """Return a lazy image, and the set of its chunks that have been read."""
    read = set()

    def chunk(block_id=None):
        read.add(block_id[1:])
        return np.full((shape[0], side, side), sum(block_id), "uint16")

    chunks = da.core.normalize_chunks((-1, side, side), shape)
    pixels = da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0, 0), "uint16"))
    return xr.DataArray(pixels, dims=DIMS), read


@pytest.mark.parametrize(
    ("bands", "places"), [(None, [2, 1, 0]), (["NIR", "red", 2], [3, 2, 1]), ("nir", [3, 3, 3])]
)
def test_a_composite_stretches_the_chosen_bands(image, bands, places):
    expected = stretched(image[places], image[places])
    for kind in (
        image,
        image.chunk(7),
        image.to_dataset("band"),
        image.transpose("x", "y", "band"),
    ):
        np.testing.assert_allclose(drawn(dm.plot_composite(kind, bands))[..., :3], expected)


@pytest.mark.parametrize("unit", [1, 1000])
def test_wavelengths_choose_true_colour(image, unit):
    wavelengths = np.array([480, 560, 655, 865]) / unit
    image = image.assign_coords(band=[2, 3, 4, 5], wavelength=("band", wavelengths))
    assert dm.plot_composite(image).get_supxlabel().startswith("band 4, band 3, band 2 as")
    np.testing.assert_array_equal(
        drawn(dm.plot_composite(image)), drawn(dm.plot_composite(image, [4, 3, 2]))
    )


def test_invalid_pixels_are_clear_and_leave_the_stretch_alone(image):
    image[3, :5] = 0  # in a band that is not shown
    image = image.assign_coords(valid=image[0].drop_vars("band").y < 15).assign_attrs(_FillValue=0)
    shown, valid = drawn(dm.plot_composite(image)), image[2::-1, 5:15]
    assert shown[..., 3].any(axis=1).tolist() == [False] * 5 + [True] * 10 + [False] * 5
    np.testing.assert_allclose(shown[5:15, :, :3], stretched(valid, valid))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e300, True])
def test_a_constant_image_is_drawn(value):
    assert np.isfinite(drawn(dm.plot_composite(np.full((3, 3), value)))).all()


def test_north_is_up():
    for latitudes in ([10, 20], [20, 10]):
        image = xr.DataArray(np.eye(2), {"lat": latitudes}, ("lat", "lon"))
        assert dm.plot_composite(image).axes[0].yaxis_inverted() == (latitudes[0] == 20)


def test_results_share_the_stretch_of_the_original(image):
    opened = dm.opening(image, dm.disk(2), MARGINAL)
    expected = stretched(opened[2::-1], image[2::-1])
    np.testing.assert_allclose(drawn(dm.plot_before_after(image, opened), 1)[..., :3], expected)
    strip = dm.plot_profile(dm.profile(image, [2], MARGINAL))
    np.testing.assert_allclose(drawn(strip, 2)[..., :3], expected)
    apart = dm.plot_before_after(image, opened, same_stretch=False)
    np.testing.assert_array_equal(drawn(apart, 1), drawn(dm.plot_composite(opened)))


def test_a_huge_lazy_image_shows_its_middle_and_says_so():
    image, read = counting_reads((3, 51_200, 51_200), 512)
    figure = dm.plot_composite(image)
    assert read == {(49, 49), (49, 50), (50, 49), (50, 50)}
    assert "rows 25,088–26,111 of 51,200" in figure.get_supxlabel()


@pytest.mark.parametrize(
    "plot",
    [
        lambda profile: dm.plot_profile(profile, window=(650, 650, 20, 20)),
        lambda profile: dm.plot_before_after(profile[1], profile[2], window=(650, 650, 20, 20)),
        lambda profile: dm.plot_pixel_profile(profile, 650, 650),
    ],
)
def test_a_window_of_a_lazy_profile_reads_its_chunk_and_the_neighbours(plot):
    image, read = counting_reads((3, 1280, 1280), 64)
    plot(dm.profile(image, [1], MARGINAL))
    assert read == {(y, x) for y in (9, 10, 11) for x in (9, 10, 11)}


def test_an_overview_thins_the_whole_image():
    image, _ = counting_reads((1, 512, 3072), 512)
    figure = dm.plot_composite(image, window="all", stretch=(0, 100))
    np.testing.assert_allclose(drawn(figure)[..., 0], image[0, ::3, ::3] / 5)
    assert "one pixel in 3" in figure.get_supxlabel()


def test_charts_show_the_numbers_that_they_are_given(image):
    profile = dm.profile(image, [1, 3], MARGINAL)
    line = dm.plot_pixel_profile(profile, 4, 25, "nir").axes[0].lines[0]
    np.testing.assert_array_equal(line.get_data(), [[-3, -1, 0, 1, 3], profile[:, 3, 4, 25]])

    spectrum = dm.granulometry(image.chunk(), dm.square(3), MARGINAL, scales=2, spectrum=True)
    line = dm.plot_pattern_spectrum(spectrum, "red").axes[0].lines[0]
    np.testing.assert_array_equal(np.delete(line.get_ydata(), 2), spectrum.sel(band="red"))

    order = dm.AlphaTrimmed().fit(image)
    heights = [[bar.get_height() for bar in axes.patches] for axes in dm.plot_order(order).axes]
    np.testing.assert_array_equal(heights, [order.space.variances, order.alphas])


def test_a_plot_draws_on_the_users_axes(image):
    figure, panels = plt.subplots(1, 3)
    assert dm.plot_profile(dm.profile(image, [1], MARGINAL), ax=panels) is figure
    assert [len(panel.images) for panel in panels] == [1, 1, 1]


def test_names_from_files_stay_text(image):
    names = [r"$\nosuch$", "_hidden", "<b>bold</b>", "bell\a"]
    image = image.assign_coords(band=names)
    order = dm.AlphaTrimmed("std").fit(image)
    chart = dm.plot_pixel_profile(dm.profile(image, [1], MARGINAL), 0, 0)
    for figure in (dm.plot_composite(image), chart, dm.plot_order(order)):
        figure.savefig(io.BytesIO(), dpi=20)  # a formula would fail here
    assert len(chart.axes[0].get_legend().get_texts()) == 4
    assert "&lt;b&gt;bold" in order._repr_html_()
    assert "<b>" not in dm.Bands(names)._repr_html_()


def test_an_order_displays_its_fit():
    order = dm.AlphaTrimmed()
    assert "not fitted" in order._repr_html_()
    order.fit(np.array([[[0, 6, 0, 6]], [[0, 0, 2, 2]]]), channel_axis=0)
    for text in ("fitted to 2 bands", ">pc1<", ">12<", ">90.0%<", ">0.1<"):
        assert text in order._repr_html_()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda image: dm.plot_composite(image, ["red", "nir"]), "one band in grey or three"),
        (lambda image: dm.plot_composite(image, "nri"), "did you mean 'nir'"),
        (lambda image: dm.plot_composite(image, 0), "choose from: 1, 2, 3, 4"),
        (lambda image: dm.plot_composite(image, stretch=(98, 2)), "rising percentiles"),
        (lambda image: dm.plot_composite(image, window=(20, 0, 5, 5)), "row must be .* 0 to 19"),
        (lambda image: dm.plot_composite(image, window="middle"), "window must be"),
        (lambda image: dm.plot_composite(image, ax=plt.subplots(2)[1]), "must hold 1"),
        (lambda image: dm.plot_composite(image.expand_dims(time=65)), "select some with isel"),
        (lambda image: dm.plot_composite(image.values, channel_axis=None), "two spatial axes"),
        (lambda image: dm.plot_before_after(image, image[:, 1:]), "crop both"),
        (dm.plot_profile, "needs a profile"),
        (dm.plot_pattern_spectrum, "granulometry"),
        (lambda image: dm.plot_order(dm.AlphaTrimmed()), "once fitted"),
    ],
)
def test_bad_input_is_refused(image, plot, message):
    with pytest.raises(dm.DistmorphError, match=message):
        plot(image)


def test_a_missing_matplotlib_is_named_before_any_work(monkeypatch):
    image, read = counting_reads((3, 64, 64), 32)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(dm.DistmorphError, match=r"distmorph\[plot\]"):
        dm.plot_composite(image)
    assert not read


def test_the_preview_command_writes_a_png_and_loses_nothing(image, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dm.save_image(dm.profile(image, [1], MARGINAL), "profile.zarr")
    command = ["preview", "profile.zarr", "out/p.png", "--bands", "nir,3,2", "--window", "2,2,9,9"]
    assert main(command) == 0
    assert plt.imread("out/p.png")[..., :3].std(axis=-1).max() > 0.3  # it is in colour
    assert main(command) == main(["preview", "profile.zarr", "p.jpg"]) == 2
    assert main([*command, "--overwrite", "--stretch", "0,100", "--quiet"]) == 0
    assert main(["preview", "out/p.png", "out/p.png", "--overwrite"]) == 2
    errors = capsys.readouterr().err
    assert all(text in errors for text in ("--overwrite", "end in .png", "is an input"))
