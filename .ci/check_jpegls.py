#!/usr/bin/env python3
"""Check JPEG-LS against the standard's conformance files, and against CharLS in both directions."""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import imagecodecs as ic
import numpy as np

# For each lossless conformance stream: its image, and the coding choices that reproduce its bytes.
LOSSLESS = {
    "t8c0e0": ("test8.ppm", ["none"]),
    "t8c1e0": ("test8.ppm", ["line"]),
    "t8c2e0": ("test8.ppm", ["sample"]),
    "t16e0": ("test16.pgm", ["none"]),
    "t8nde0": ("test8bs2.pgm", ["preset=9,9,9,31"]),
}
NEAR_LOSSLESS = ["t8c0e3", "t8c1e3", "t8c2e3", "t16e3", "t8nde3"]
SUBSAMPLED = ["t8sse0", "t8sse3"]
# Choices that the command does not offer, and that CharLS must read all the same.
VARIANTS = [["none"], ["line"], ["hp1"], ["hp2", "line"], ["hp3"], ["restart=7"], ["restart=1", "line"]]

Finding = tuple[bool, str]


def read_pnm(path: Path) -> np.ndarray:
    data = path.read_bytes()
    header = re.match(rb"P([56])\s+(\d+)\s+(\d+)\s+(\d+)\s", data)
    if header is None:
        raise ValueError(f"{path} is not a binary PGM or PPM")
    kind, width, height, max_value = map(int, header.groups())
    samples = np.frombuffer(data[header.end() :], ">u2" if max_value > 255 else "u1")
    return samples.reshape((height, width, 3) if kind == 6 else (height, width))


def charls_decode(data: bytes, like: np.ndarray) -> np.ndarray:
    """CharLS may give a stream that is not interleaved as planes."""
    image: np.ndarray = ic.jpegls_decode(data)
    return image if image.shape == like.shape else np.moveaxis(image, 0, -1)


def charls_encode(image: np.ndarray, near: int = 0) -> bytes:
    return bytes(ic.jpegls_encode(image, level=near, out=2 * image.nbytes + 4096))


class Checks:
    def __init__(self, imgz: Path, example: Path, scratch: Path) -> None:
        self.imgz, self.example, self.scratch = imgz, example, scratch

    def convert(self, source: Path, suffix: str) -> Path:
        out = self.scratch / f"converted{suffix}"
        subprocess.run([self.imgz, "convert", source, "-o", out, "-f"], check=True, stdout=subprocess.DEVNULL)
        return out

    def recode(self, source: Path, choices: list[str]) -> bytes:
        out = self.scratch / "recoded.jls"
        subprocess.run([self.example, source, out, *choices], check=True, stdout=subprocess.DEVNULL)
        return out.read_bytes()

    def conformance(self, folder: Path) -> Iterator[Finding]:
        for name, (original, choices) in LOSSLESS.items():
            stream = folder / f"{name}.jls"
            decoded = read_pnm(self.convert(stream, Path(original).suffix))
            yield np.array_equal(decoded, read_pnm(folder / original)), f"{name} decodes to {original}"
            encoded = self.recode(self.convert(folder / original, ".jls"), choices)
            yield encoded == stream.read_bytes(), f"{original} encodes to the bytes of {name}"
        for name in NEAR_LOSSLESS:
            stream = folder / f"{name}.jls"
            decoded = read_pnm(self.convert(stream, ".pnm"))
            same = np.array_equal(decoded, charls_decode(stream.read_bytes(), decoded))
            yield same, f"{name} decodes as in CharLS"
        for name in SUBSAMPLED:
            command: list[Path | str] = [self.imgz, "convert", folder / f"{name}.jls", "-o"]
            result = subprocess.run(
                [*command, self.scratch / "refused.ppm"], capture_output=True, check=False
            )
            yield result.returncode == 1 and b"subsampled" in result.stderr, f"{name} is refused by name"

    def exchange(self, png: Path, variants: list[list[str]]) -> Iterator[Finding]:
        image = ic.png_decode(png.read_bytes())
        ours = self.convert(png, ".jls")
        yield np.array_equal(charls_decode(ours.read_bytes(), image), image), f"CharLS reads our {png.name}"
        for choices in variants:
            same = np.array_equal(charls_decode(self.recode(ours, choices), image), image)
            yield same, f"CharLS reads our {png.name} with {' '.join(choices)}"
        theirs = self.scratch / "charls.jls"
        for near in (0, 2):
            theirs.write_bytes(charls_encode(image, near))
            expected = charls_decode(theirs.read_bytes(), image) if near else image
            same = np.array_equal(ic.png_decode(self.convert(theirs, ".png").read_bytes()), expected)
            yield same, f"we read {png.name} from CharLS with NEAR = {near}"

    def run(self, shared: Path) -> Iterator[Finding]:
        yield from self.conformance(shared / "inputs/jpegls")
        images = sorted(shared.glob("corpus/*/*.png"))
        first_photo = next(png for png in images if png.parent.name == "kodak")
        for png in images:
            with_variants = png == first_photo or png.stem == "hdr_room"
            yield from self.exchange(png, VARIANTS if with_variants else [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imgz", type=Path, help="the command")
    parser.add_argument("example", type=Path, help="the jpegls example program")
    parser.add_argument("shared", type=Path, help="the folder with corpus/ and inputs/")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        findings = list(Checks(args.imgz, args.example, Path(scratch)).run(args.shared))
    failures = [claim for holds, claim in findings if not holds]
    for claim in failures:
        print(f"FAILED: {claim}")
    print(f"{len(findings) - len(failures)} of {len(findings)} JPEG-LS checks passed")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
