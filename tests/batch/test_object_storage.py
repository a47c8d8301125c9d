"""Workflows from and to S3, served by moto on loopback."""

import json
import os

import fsspec

import distmorph as dm
from distmorph.cli import main
from tests.batch.scenes import assert_opened_under_one_fit, write_tiles, write_workflow
from tests.io.conftest import moto_endpoint, s3  # noqa: F401


def test_a_run_in_a_bucket_resumes_and_leaks_no_credentials(s3, tmp_path, capsys):  # noqa: F811
    tiles, bucket = write_tiles(tmp_path, "ab"), fsspec.filesystem("s3", use_listings_cache=False)
    bucket.put_file(tiles[0], f"{s3}/in/a.tif")
    dm.save_image(dm.open_image(tiles[1]), f"{s3}/in/b.zarr")
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    signed = endpoint.replace("//", "//me:hush-password@") + "/none/c.tif?Signature=hush-signature"
    workflow = write_workflow(
        tmp_path,
        inputs=[f"{s3}/in/*", signed],
        output=f"{s3}/out/{{name}}.zarr",
        storage_options={"key": "hush-key", "secret": "hush-secret", "endpoint_url": endpoint},
    )
    assert main(["run", str(workflow), "--dry-run"]) == 3
    assert main(["run", str(workflow)]) == 3
    assert_opened_under_one_fit(tiles, f"{s3}/out")
    assert main(["run", str(workflow), "--resume", "--report", str(tmp_path / "again.json")]) == 3

    again = (tmp_path / "again.json").read_text()
    assert [s["status"] for s in json.loads(again)["scenes"]] == ["skipped", "skipped", "failed"]
    stored = bucket.cat(bucket.find(f"{s3}/out"))
    assert any("report-" in name for name in stored)
    shown = [*capsys.readouterr(), again, repr(dm.load_workflow(workflow)), str(stored)]
    assert not any("hush" in text for text in shown)
