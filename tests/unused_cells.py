"""Looking for the word SECRET, which marks the cells that a saved result must not hold."""

import base64
import io
import json
import zipfile

import pandas as pd

import ecoduet


def assert_holds_no_secret(content):
    assert b"SECRET" not in content.upper()
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        for name in archive.namelist():
            assert_holds_no_secret(archive.read(name))
    elif content.startswith(b"PAR1"):
        assert_holds_no_secret(pd.read_parquet(io.BytesIO(content)).to_csv().encode())


def check_saved(result, folder):
    ecoduet.save(result, folder)
    check_folder(folder)
    if (folder / "scenario.toml").exists():
        again = ecoduet.load(folder / "scenario.toml")
        arguments = result.provenance.arguments
        assert getattr(ecoduet, result.command)(again, **arguments).table.equals(result.table)


def check_folder(folder):
    for file in filter(lambda path: path.is_file(), folder.rglob("*")):
        assert_holds_no_secret(file.read_bytes())
    for stored in json.loads((folder / "provenance.json").read_bytes())["inputs"].values():
        if stored["encoding"] == "base64":
            assert_holds_no_secret(base64.b64decode(stored["content"]))
    assert ecoduet.replay(folder).differences == []
