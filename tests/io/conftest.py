import os
import subprocess
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def serving(*arguments):
    """Run a server in a process of its own, since rasterio holds the GIL during some requests."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *arguments], text=True, **pipes) as server:
        yield f"127.0.0.1:{int(server.stdout.readline())}"


@pytest.fixture(scope="session")
def web_endpoint(tmp_path_factory):
    script = Path(__file__).with_name("web_server.py")
    with serving("-P", script, tmp_path_factory.getbasetemp()) as endpoint:
        yield endpoint


@pytest.fixture
def web(web_endpoint, tmp_path, monkeypatch):
    """The URL of `tmp_path`, with the waits between retries cut short."""
    for name in ("NO_PROXY", "no_proxy"):
        monkeypatch.setenv(name, "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_RETRY_DELAY", "0.001")
    monkeypatch.setattr("distmorph.io.reading.access.retries.FIRST_WAIT_SECONDS", 0.001)
    return f"http://{web_endpoint}/{tmp_path.name}"


@pytest.fixture(scope="session")
def moto_endpoint():
    script = (
        "import sys; from moto.server import ThreadedMotoServer as Server;"
        "server = Server('127.0.0.1', port=0, verbose=False); server.start();"
        "print(server.get_host_and_port()[1], flush=True); sys.stdin.read()"
    )
    with serving("-c", script) as endpoint:
        yield endpoint


@pytest.fixture
def s3(moto_endpoint, monkeypatch):
    """The URL of an empty bucket, with botocore and GDAL set to reach nothing else."""
    import s3fs

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_ENDPOINT_URL": f"http://{moto_endpoint}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_S3_ENDPOINT": moto_endpoint,
        "AWS_HTTPS": "NO",
        "AWS_VIRTUAL_HOSTING": "FALSE",
        # GDAL asks for instance metadata only on EC2, and then at this address.
        "CPL_AWS_AUTODETECT_EC2": "YES",
        "CPL_AWS_EC2_API_ROOT_URL": f"http://{moto_endpoint}",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    bucket = f"bucket-{uuid.uuid4().hex[:12]}"
    s3fs.S3FileSystem(skip_instance_cache=True).mkdir(bucket)
    yield f"s3://{bucket}"
    s3fs.S3FileSystem.clear_instance_cache()
