"""Maturin's build backend, with the `exprlift` command added to the wheel.

Maturin builds a module or a program, but not both. The command goes in as the program that it is,
so that it starts without Python.
"""

import argparse
import base64
import hashlib
import json
import subprocess
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

Settings = Mapping[str, Any] | None


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    name: str = maturin.build_wheel(wheel_directory, config_settings, metadata_directory)
    _add_script(Path(wheel_directory, name), _build_command(config_settings))
    return name


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    name: str = maturin.build_editable(wheel_directory, config_settings, metadata_directory)
    _add_script(Path(wheel_directory, name), _build_command(config_settings))
    return name


def _build_command(settings: Settings) -> Path:
    """Builds it with the profile and for the target that maturin was given."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target")
    given, _ = parser.parse_known_args(maturin.get_maturin_pep517_args(settings))
    cargo = ["cargo", "build", "--locked", "--message-format=json-render-diagnostics"]
    cargo += [f"--{option}={value}" for option, value in vars(given).items() if value]
    messages = subprocess.run(cargo, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    (path,) = filter(None, (json.loads(message).get("executable") for message in messages))
    return Path(path)


def _add_script(wheel: Path, program: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        files = [(member, archive.read(member)) for member in archive.infolist()]
    record, listing = next(file for file in files if file[0].filename.endswith(".dist-info/RECORD"))
    files.remove((record, listing))

    path = record.filename.replace(".dist-info/RECORD", f".data/scripts/{program.name}")
    script, code = zipfile.ZipInfo(path, record.date_time), program.read_bytes()
    script.external_attr = 0o100755 << 16
    digest = base64.urlsafe_b64encode(hashlib.sha256(code).digest()).rstrip(b"=").decode()
    files += [(script, code), (record, f"{path},sha256={digest},{len(code)}\n".encode() + listing)]

    with zipfile.ZipFile(wheel, "w") as archive:
        for member, content in files:
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
