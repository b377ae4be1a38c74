#!/usr/bin/env python3
"""Measure the command on large images: peak memory, two threads against one, scaling and region reads.

Needs GNU time, imagecodecs, numpy and tifffile, and 4 GB in the temporary folder. Exits 1 if a bound is
missed. Times are wall-clock and include file I/O, so run it on an idle machine.
"""

import argparse
import filecmp
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

SIDE = 15_360
MOST_MIB = 200
PHOTO = Path(__file__).parent.parent / "samples" / "photo.png"

Finding = tuple[bool, str]


class Cost(NamedTuple):
    seconds: float
    mib: float


def picture(height: int, width: int) -> NDArray[np.uint8]:
    """The sample photo, mirrored at its edges until it fills the size."""
    photo = imagecodecs.png_decode(PHOTO.read_bytes())
    return np.pad(photo, ((0, height - photo.shape[0]), (0, width - photo.shape[1]), (0, 0)), "symmetric")


def write_ppm(path: Path, image: NDArray[np.uint8]) -> None:
    with path.open("wb") as file:
        file.write(b"P6\n%d %d\n255\n" % (image.shape[1], image.shape[0]))
        image.tofile(file)


class Bench:
    def __init__(self, imgz: Path, level: str, folder: Path) -> None:
        self.imgz, self.level, self.folder = imgz, level, folder
        self.packed, self.restored = folder / "packed.imgz", folder / "restored"

    def run(self, *args: str | Path, threads: int = 2) -> Cost:
        # A direct child would inherit this script's own peak memory.
        command: list[str | Path] = ["time", "-f%M", self.imgz, *args, "-q", f"--threads={threads}"]
        start = time.perf_counter()
        done = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return Cost(time.perf_counter() - start, int(done.stderr) / 1024)

    def round_trip(self, source: Path, threads: int = 2) -> dict[str, Cost]:
        subprocess.run(["rm", "-rf", self.packed, self.restored], check=True)
        to = ["-r", "--out-dir"] if source.is_dir() else ["-o"]
        return {
            "compress": self.run(
                "compress", source, "--level", self.level, *to, self.packed, threads=threads
            ),
            "decompress": self.run("decompress", self.packed, *to, self.restored, threads=threads),
        }

    def memory(self, source: Path) -> Iterator[Finding]:
        for step, cost in self.round_trip(source).items():
            yield cost.mib <= MOST_MIB, f"{step} {source.name}: {cost.mib:.0f} MiB, {cost.seconds:.2f} s"
        if source.suffix == ".png":
            self.run("verify", self.packed, self.restored)
        elif not filecmp.cmp(source, self.restored, shallow=False):
            yield False, f"{source.name} did not come back"
        source.unlink()

    def threads(self, source: Path) -> Iterator[Finding]:
        one, two = self.round_trip(source, threads=1), self.round_trip(source)
        for step in one:
            gain = one[step].seconds / two[step].seconds
            yield gain >= 1.7, f"{step} {source.name}: two threads are {gain:.2f} times as fast as one"

    def ppm(self) -> Iterator[Finding]:
        tenth, whole = self.folder / "tenth.ppm", self.folder / "large.ppm"
        write_ppm(tenth, picture(SIDE // 10, SIDE))
        write_ppm(whole, picture(SIDE, SIDE))
        small, large = self.round_trip(tenth), self.round_trip(whole)
        for step in small:
            factor = large[step].seconds / small[step].seconds
            yield factor <= 11, f"{step}: ten times the pixels take {factor:.1f} times as long"
        part = self.run(
            "decompress", self.packed, "--region=7000,7000,256,256", "-o", self.folder / "part.png"
        )
        share = part.seconds / large["decompress"].seconds
        yield share < 0.05, f"a region of 256 x 256 takes {share:.1%} of the whole"
        yield from self.threads(whole)
        yield from self.memory(whole)

    def batch(self) -> Iterator[Finding]:
        (photos := self.folder / "folder").mkdir()
        image = picture(512, 768)
        for number in range(200):
            write_ppm(photos / f"{number}.ppm", image)
        yield from self.threads(photos)

    def tiff(self) -> Iterator[Finding]:
        tifffile.imwrite(path := self.folder / "large.tif", picture(SIDE, SIDE))
        yield from self.memory(path)

    def png(self) -> Iterator[Finding]:
        (path := self.folder / "large.png").write_bytes(imagecodecs.png_encode(picture(SIDE, SIDE), level=0))
        yield from self.memory(path)

    def stack(self) -> Iterator[Finding]:
        page = picture(512, 512).sum(axis=2, dtype=np.uint16)
        with tifffile.TiffWriter(path := self.folder / "stack.tif") as stack:
            for number in range(2048):
                stack.write(np.roll(page, number, axis=1))
        yield from self.memory(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imgz", type=Path)
    parser.add_argument("--level", default="default")
    parser.add_argument("--cases", default="ppm,batch,tiff,png,stack")
    args = parser.parse_args()
    missed = False
    for case in args.cases.split(","):
        with tempfile.TemporaryDirectory() as folder:
            for met, finding in getattr(Bench(args.imgz.resolve(), args.level, Path(folder)), case)():
                print("ok  " if met else "MISS", finding, flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
