#!/usr/bin/env python3
"""Check scientific files: they come back whole, and their samples are those that each format's library reads."""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mrcfile
import nibabel
import numpy as np
import pydicom
import tifffile
from array_files import write_all
from astropy.io import fits
from pydicom.pixels.utils import pixel_array


def read_fits(path: Path) -> list[np.ndarray]:
    """With a BZERO of half the range, astropy gives the true integers. Any other scaling is left out."""
    with fits.open(path) as scaled, fits.open(path, do_not_scale_image_data=True) as plain:
        pairs = [(a.data, b.data) for a, b in zip(scaled, plain, strict=True) if a.is_image and a.size]
        return [np.array(a if a.dtype.kind in "iu" else b) for a, b in pairs]


def read_dicom(path: Path) -> np.ndarray:
    data = pydicom.dcmread(path, force=True)
    data.file_meta.setdefault("TransferSyntaxUID", pydicom.uid.ImplicitVRLittleEndian)
    return pixel_array(data, raw=True)


def read_nifti(path: Path) -> np.ndarray:
    image: Any = nibabel.load(path)
    return np.asarray(image.dataobj.get_unscaled()).T


def read_tiff(path: Path) -> list[np.ndarray]:
    """Every page counts as a frame, even an overview."""
    with tifffile.TiffFile(path) as file:
        pages = [page.asarray() for page in file.pages]
    return [np.stack(pages)] if len(pages) > 1 and len({page.shape for page in pages}) == 1 else pages


def reference(path: Path, name: str) -> list[np.ndarray]:
    match name:
        case "FITS":
            return read_fits(path)
        case "DICOM":
            return [read_dicom(path)]
        case "NIfTI":
            return [read_nifti(path)]
        case "MRC":
            return [mrcfile.read(path)]
        case "PFM":
            return [read_pfm(path)]
        case "TIFF":
            return read_tiff(path)
        case _:
            return [np.load(path)]


def read_pfm(path: Path) -> np.ndarray:
    kind, size, scale, body = path.read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    shape = (height, width, 3) if kind == b"PF" else (height, width)
    return np.frombuffer(body, "<f4" if float(scale) < 0 else ">f4").reshape(shape)[::-1]


def same(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Bit for bit, so that NaNs count too."""
    native = [array.astype(array.dtype.newbyteorder("=")) for array in (ours, theirs)]
    return len({(array.dtype, array.shape, array.tobytes()) for array in native}) == 1


def faults(imgz: Path, path: Path, scratch: Path) -> Iterator[str]:
    def run(*args: str | Path) -> bytes:
        return subprocess.run([imgz, *args], capture_output=True, check=True).stdout

    def convert(source: Path, suffix: str, *selection: str) -> np.ndarray:
        output = scratch / f"converted{suffix}"
        run("convert", "--force", source, "-o", output, *selection)
        array: np.ndarray = np.load(output) if suffix == ".npy" else tifffile.imread(output)
        return array

    packed = scratch / "packed.imgz"
    report = json.loads(run("compress", "--json", "--force", path, "-o", packed))
    if report["stored"]:
        yield f"stored: {report['stored_reason']}"
    if run("decompress", packed, "-o", "-") != path.read_bytes():
        yield "it comes back changed"
    if b"PRIVATE" in run("info", packed) + run("info", "--json", packed):
        yield "info names the patient"

    arrays = reference(path, report["format"])
    for source in (path, packed):
        if len(arrays) == 1 and not same(convert(source, ".npy"), arrays[0]):
            yield f"the array of {source.name} differs"
    if arrays[0].ndim < 2:
        return
    # The last frame, which only the right offsets and the right order reach.
    last = arrays[-1]
    has_channels = last.ndim > 2 and last.shape[-1] <= 4
    frames = [frame for array in arrays for frame in array.reshape(-1, *array.shape[-2 - has_channels :])]
    selection = ["--frame", str(len(frames) - 1), "--region", "2,1,5,4"]
    for source, suffix in [(path, ".npy"), (packed, ".tif")]:
        expected = frames[-1][1:5, 2:7]
        if suffix == ".tif" and expected.dtype == bool:
            expected = expected.view(np.uint8)
        if not same(convert(source, suffix, *selection), expected):
            yield f"a region of {source.name} differs as {suffix}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imgz", type=Path)
    parser.add_argument("folders", type=Path, nargs="*", help="files to check besides the generated ones")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    failed = False
    with tempfile.TemporaryDirectory() as generated, tempfile.TemporaryDirectory() as scratch:
        write_all(Path(generated))
        for folder in [Path(generated), *args.folders]:
            for path in sorted(path for path in folder.rglob("*") if path.is_file()):
                try:
                    found = list(faults(args.imgz.resolve(), path, Path(scratch)))
                except subprocess.CalledProcessError as error:
                    found = [error.stderr.decode().strip()]
                print("FAIL" if found else "ok  ", path.relative_to(folder), *found, flush=True)
                failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
