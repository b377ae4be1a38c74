"""Whole arrays in NPY files, beside the codecs that Zarr's users have."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import blosc2
import numpy as np
from measure import Samples, Total, best_time, take_turns, time_imgz
from pcodec import ChunkConfig, standalone


def time_peer(encode: Callable[[Samples], bytes], decode: Callable[[bytes], Any], path: Path) -> Total:
    samples = np.ascontiguousarray(np.load(path))
    encoding, packed = best_time(lambda: encode(samples))
    decoding, unpacked = best_time(lambda: decode(packed))
    if bytes(unpacked) != samples.tobytes():
        sys.exit(f"{path}: a peer changed the samples")
    return Total(samples.nbytes, len(packed), encoding, decoding)


def time_blosc2(path: Path) -> Total:
    choices = {"codec": blosc2.Codec.ZSTD, "clevel": 5, "filters": [blosc2.Filter.SHUFFLE], "nthreads": 1}
    return time_peer(
        lambda samples: blosc2.compress2(samples, typesize=samples.itemsize, **choices),
        lambda packed: blosc2.decompress2(packed, nthreads=1),
        path,
    )


def time_pcodec(path: Path) -> Total:
    config = ChunkConfig(enable_8_bit=True)
    return time_peer(
        lambda samples: standalone.simple_compress(samples.ravel(), config),
        standalone.simple_decompress,
        path,
    )


def measure_arrays(paths: list[Path], imgz: Path, passes: int, flags: list[str]) -> dict[str, Total]:
    codecs: dict[str, Callable[[Path], Total]] = {
        "imgz fast": lambda path: time_imgz(imgz, "fast", path, *flags),
        "imgz default": lambda path: time_imgz(imgz, "default", path, *flags),
        "Blosc2 (zstd 5, shuffle)": time_blosc2,
        "pcodec": time_pcodec,
    }
    return take_turns(codecs, paths, passes)
