"""The protocols and their signatures, against SeaweedFS and Azurite on loopback."""

import datetime
import io

import boto3
import botocore.config
import h5py
import numpy as np
import pytest
from azure.storage.blob import BlobServiceClient, generate_container_sas

from tools import loopback

#: In search order.
ODD_KEYS = ["odd/a/b.h5", "odd/a b+c%20.h5", "odd/a.h5", "odd/x=1&y?#.h5", "odd/é 水.h5"]
MANY_KEYS = [f"many/{number:04}.h5" for number in range(1010)]

#: The account that Azurite documents for everyone.
AZURE_ACCOUNT = "devstoreaccount1"
AZURE_KEY = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw=="

pytestmark = pytest.mark.usefixtures("no_cloud")


def content(length):
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.create_dataset("v", data=np.arange(length), chunks=(min(length, 5000),))
    return image.getvalue()


def options(**settings):
    return [f"--storage-option={name}={value}" for name, value in settings.items()]


def assert_odd_keys_are_read(h5q, scheme, settings):
    lines = h5q("find", "$max=199999", f"{scheme}://data/odd", *settings).stdout.splitlines()
    assert lines == [f"{scheme}://data/{key}::/v" for key in ODD_KEYS]


@pytest.fixture(scope="module")
def s3(tmp_path_factory, server_program):
    with loopback.seaweedfs(server_program("weed"), tmp_path_factory.mktemp("seaweed")) as address:
        keys = {"aws_access_key_id": loopback.ACCESS_KEY, "aws_secret_access_key": loopback.SECRET_KEY}
        config = botocore.config.Config(signature_version="s3v4", proxies={}, retries={"max_attempts": 10})
        client = boto3.client("s3", "us-east-1", endpoint_url=address, config=config, **keys)
        client.create_bucket(Bucket="data")
        for keys, body in ((ODD_KEYS, content(200_000)), (MANY_KEYS, content(1)), (["odd/marker/"], b"")):
            for key in keys:
                client.put_object(Bucket="data", Key=key, Body=body)
        yield client


def test_signed_requests_to_s3(h5q, s3, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3.meta.endpoint_url)
    assert "set AWS_ACCESS_KEY_ID" in h5q("find", "{}", "s3://data/odd", status=2).stderr
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", loopback.ACCESS_KEY)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    assert "SignatureDoesNotMatch" in h5q("find", "{}", "s3://data/odd", status=2).stderr
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", loopback.SECRET_KEY)
    assert_odd_keys_are_read(h5q, "s3", [])
    listed = h5q("find", "$size=1", "s3://data", "-l").stdout.splitlines()
    assert listed == [f"s3://data/{key}" for key in MANY_KEYS]


def test_a_signed_url(h5q, s3):
    url = s3.generate_presigned_url("get_object", {"Bucket": "data", "Key": ODD_KEYS[1]})
    assert h5q("find", "$max=199999", url).stdout == url.partition("?")[0] + "?h5q-redacted=login::/v\n"


def test_azure_with_a_key_and_a_token(h5q, tmp_path, server_program):
    with loopback.azurite(server_program("azurite-blob"), tmp_path) as address:
        endpoint = f"{address}/{AZURE_ACCOUNT}"
        connection = f"AccountName={AZURE_ACCOUNT};AccountKey={AZURE_KEY};BlobEndpoint={endpoint}"
        container = BlobServiceClient.from_connection_string(connection).create_container("data")
        for key in ODD_KEYS:
            container.upload_blob(key, content(200_000))
        assert_odd_keys_are_read(h5q, "az", options(connection_string=connection))

        account = options(account_name=AZURE_ACCOUNT, endpoint_url=endpoint)
        assert "AZURE_STORAGE_ACCOUNT_KEY" in h5q("find", "{}", "az://data", *account, status=2).stderr
        expiry = datetime.datetime.now(datetime.UTC) + datetime.timedelta(hours=1)
        token = generate_container_sas(AZURE_ACCOUNT, "data", AZURE_KEY, permission="rl", expiry=expiry)
        assert_odd_keys_are_read(h5q, "az", account + options(sas_token=token))
        assert_odd_keys_are_read(
            h5q, "az", options(connection_string=f"BlobEndpoint={endpoint};SharedAccessSignature={token}")
        )
        url = f"{endpoint}/data/odd/a.h5"
        assert h5q("find", "$size>1", f"{url}?{token}").stdout == f"{url}?h5q-redacted=login::/v\n"
        in_account = f"abfss://data@{AZURE_ACCOUNT}.dfs.core.windows.net/odd"
        listed = h5q("find", "$size>1", in_account, "-l", *options(connection_string=connection)).stdout
        assert listed.splitlines() == [in_account + key.removeprefix("odd") for key in ODD_KEYS]

        container.set_container_access_policy({}, public_access="container")
        assert_odd_keys_are_read(h5q, "az", account)
