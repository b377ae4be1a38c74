"""What the Python package costs beside the library, how it scales with threads, and Zarr beside Blosc."""

import argparse
import statistics
import sys
import tempfile
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import zarr
from measure import Samples, Total, best_time, take_turns, time_imgz
from zarr.codecs import BloscCodec
from zarr.storage import MemoryStore

import imgz
from imgz.zarr import ImgzCodec

# A run over the photos is this many turns, since a shorter one ends before the system has spread its threads.
TURNS = 5
CHUNKS = (16, 256, 256)
# The choices of `zarr.create_array`, by name.
ZARR_CODECS: dict[str, dict[str, Any]] = {
    "imgz fast": {"serializer": ImgzCodec("fast"), "compressors": None},
    "Blosc": {"compressors": BloscCodec(cname="zstd", clevel=5, shuffle="shuffle")},
}


def timed(samples: Samples, encode: Callable[[], Any], decode: Callable[[], Any]) -> tuple[float, float]:
    (encoding, _), (decoding, found) = best_time(encode), best_time(decode)
    if np.asarray(found).tobytes() != samples.tobytes():
        sys.exit("the samples do not come back")
    return encoding, decoding


def time_package(level: Any, path: Path) -> Total:
    samples = imagecodecs.imread(path)
    encode = partial(imgz.encode, samples, level, threads=1)
    data = encode()
    return Total(samples.nbytes, len(data), *timed(samples, encode, partial(imgz.decode, data, threads=1)))


def time_array_api(command: Path, level: str, path: Path) -> Total:
    """The very calls that the package makes. On an image file, the command times `encode_into` instead."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(npy := Path(folder, "samples.npy"), imagecodecs.imread(path))
        return time_imgz(command, level, npy)


def speedup(work: Callable[[Any], Any], items: list[Any], passes: int) -> float:
    """Of two Python threads over one: the median of pairs of runs.

    The best of each would compare unlike moments, since a shared host spares one core more often than two.
    """

    def seconds(pool: ThreadPoolExecutor) -> float:
        return timeit.timeit(lambda: list(pool.map(lambda item: len(work(item)), items * TURNS)), number=1)

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        return statistics.median(seconds(one) / seconds(two) for _ in range(3 * passes))


def compare_threads(level: Any, paths: list[Path], passes: int) -> None:
    images, encode = list(map(imagecodecs.imread, paths)), partial(imgz.encode, level=level, threads=1)
    encoding = speedup(encode, images, passes)
    decoding = speedup(partial(imgz.decode, threads=1), list(map(encode, images)), passes)
    print(f"Two threads over one, {level}: {encoding:.2f} / {decoding:.2f}\n", flush=True)


def time_zarr(choices: dict[str, Any], path: Path) -> Total:
    samples, store = np.load(path), MemoryStore()
    chunks = (1,) * (samples.ndim - len(CHUNKS)) + CHUNKS
    array = zarr.create_array(store, shape=samples.shape, dtype=samples.dtype, chunks=chunks, **choices)
    times = timed(samples, partial(array.set_basic_selection, ..., samples), lambda: array[...])
    return Total(samples.nbytes, array.nbytes_stored(), *times)


def compare(rivals: dict[str, Callable[[Path], Total]], paths: list[Path], passes: int) -> None:
    """Prints each rival, and the first's figures over its."""
    totals = take_turns(rivals, paths, passes).values()
    rows = [(total.size, *total.speeds()) for total in totals]
    for name, row in zip(rivals, rows, strict=True):
        ratios = "" if row is rows[0] else "{:10.3f} {:7.2f} / {:.2f}".format(*np.divide(rows[0], row))
        print("{:<28}{:>12,} bytes {:7.0f} / {:4.0f} MB/s{}".format(name, *row, ratios))
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of PNG files")
    parser.add_argument("volumes", type=Path, help="a folder of NPY files with three axes or more")
    parser.add_argument("--imgz", type=Path, default="target/release/imgz", help="the command")
    parser.add_argument("--passes", type=int, default=5)
    args = parser.parse_args()
    photos, volumes = sorted(args.photos.glob("*.png")), sorted(args.volumes.glob("*.npy"))
    if not photos or not volumes:
        parser.error("one of the folders has no such files")
    for level in ("fast", "default"):
        rivals: dict[str, Callable[[Path], Total]] = {
            f"Python, {level}": partial(time_package, level),
            "Rust, array API": partial(time_array_api, args.imgz, level),
            "Rust, buffers used again": partial(time_imgz, args.imgz, level),
        }
        compare(rivals, photos, args.passes)
        compare_threads(level, photos, args.passes)
    compare({name: partial(time_zarr, own) for name, own in ZARR_CODECS.items()}, volumes, args.passes)


if __name__ == "__main__":
    main()
