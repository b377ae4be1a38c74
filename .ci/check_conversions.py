#!/usr/bin/env python3
"""Convert every file in some folders to every target, and compare each result with what other readers see.

A refusal is a fault too, unless docs/sources.md says that the target cannot hold the image.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from readers import Frame, Samples, all_same, read

TARGETS = ["png", "tif", "pnm", "pam", "bmp", "qoi", "webp", "jls", "npy", "imgz"]
MANY_FRAMES = ["tif", "pnm", "pam", "npy", "imgz"]
ANY_SAMPLES = ["tif", "npy", "imgz"]
# Corrupt, lossy, subsampled, or with channels that would have to be scaled.
UNREADABLE = [
    *("pngsuite/x*", "jpg/*", "jpeg-named.png", "t8sse?.jls"),
    *(f"webp/{name}.webp" for name in ("adv*", "anim", "lossy*", "simple-*")),
    *(f"bmp/{name}.bmp" for name in ("*_R[45]_*", "rgb16*", "rgba16*", "rgb*32-*", "rgb32bf")),
]
# Of the targets here only TIFF and NPY hold these, and check_arrays.py compares such samples.
FLOATS = ["float-nan.tif", "rgb32f_*"]


def holds(target: str, frame: Frame) -> bool:
    if target in ANY_SAMPLES or frame.meaning or frame.samples.max() > frame.scale:
        return target in ANY_SAMPLES
    side, bits = max(frame.samples.shape[:2]), frame.scale.bit_length()
    is_full, is_packed = frame.scale == 2**bits - 1, frame.channels == 1 and bits in (1, 2, 4)
    return {
        "png": is_full and (bits in (8, 16) or is_packed),
        "pnm": frame.channels in (1, 3),
        "pam": True,
        "bmp": is_full and (bits == 8 or is_packed),
        "qoi": frame.scale == 255,
        "webp": frame.scale == 255 and side < 2**14,
        "jls": is_full and bits > 1 and side < 2**16,
    }[target]


def convert(imgz: Path, source: Path, result: Path, *flags: str) -> str | None:
    """The reason for a refusal, if there is one."""
    command: list[str | Path] = [imgz, "convert", "--threads", "1", *flags, source, "-o", result]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    if run.returncode not in (0, 1) or result.exists() != (run.returncode == 0):
        raise RuntimeError(f"exit {run.returncode}, which does not fit the output: {run.stderr}")
    return run.stderr.strip() if run.returncode else None


def is_array_of(array: Samples, frames: list[Frame]) -> bool:
    """NPY has no palette or colour key, so where a reader adds channels, equal pixels must look alike."""
    shown = np.concatenate([frame.samples.reshape(-1, frame.channels) for frame in frames])
    if array.size % len(shown) or frames[0].samples.shape[1] not in (*array.shape, 1):
        return False
    pixels = array.reshape(len(shown), -1)
    if pixels.shape == shown.shape:
        pieces = zip(frames, np.split(pixels, len(frames)), strict=True)
        return all_same([replace(f, samples=piece.reshape(f.samples.shape)) for f, piece in pieces], frames)
    _, first, inverse = np.unique(pixels, axis=0, return_index=True, return_inverse=True)
    return np.array_equal(shown[first[inverse.ravel()]], shown)


def outcome(imgz: Path, source: Path, frames: list[Frame], result: Path) -> str:
    target, flags = result.suffix[1:], []
    if len(frames) > 1 and target not in MANY_FRAMES:
        if convert(imgz, source, result) is None:
            return "frames are dropped"
        frames, flags = frames[-1:], ["--frame", str(len(frames) - 1)]
    if target == "npy" and len({frame.samples.shape for frame in frames}) > 1:
        return "refused" if convert(imgz, source, result) else "frames of different sizes are joined"
    if refusal := convert(imgz, source, result, *flags):
        return refusal if all(holds(target, frame) for frame in frames) else "refused"
    if target == "imgz":
        return outcome(imgz, result, frames, result.with_name("unpacked.tif"))
    if target == "npy":
        return "same" if is_array_of(np.load(result), frames) else "the samples differ"
    if target == "bmp":
        # A BMP has grey only as a palette of 8-bit colours.
        frames = [replace(f, samples=f.samples * (255 // f.scale), scale=255) for f in frames]
    if frames[0].samples.max() > frames[0].scale:
        frames = [replace(f, scale=np.iinfo(f.samples.dtype).max) for f in frames]
    found = read(result)
    if any(frame.samples.max() > frame.scale for frame in found):
        return "a sample is above the maximum value"
    return "same" if all_same(found, frames) else "the samples differ"


def outcomes(imgz: Path, source: Path) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        results = [Path(scratch, f"result.{target}") for target in TARGETS]
        if any(source.match(pattern) for pattern in UNREADABLE + FLOATS):
            is_float = any(source.match(pattern) for pattern in FLOATS)
            for result in results[:-1]:
                if not (is_float and result.suffix[1:] in ANY_SAMPLES):
                    yield result.suffix, "refused" if convert(imgz, source, result) else "it is not refused"
            return
        frames = read(source)
        for result in results:
            yield result.suffix, outcome(imgz, source, frames, result)


def check(imgz: Path, source: Path) -> list[tuple[str, str]]:
    try:
        return list(outcomes(imgz, source))
    except (OSError, ValueError, RuntimeError) as error:
        return [("any target", repr(error))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imgz", type=Path)
    parser.add_argument("folders", nargs="+", type=Path)
    args = parser.parse_args()
    found = sorted(path for folder in args.folders for path in folder.rglob("*") if path.is_file())
    files = [path for path in found if not path.name.startswith(("LICENSE", "README"))]
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor() as pool:
        for path, results in zip(files, pool.map(partial(check, args.imgz.resolve()), files), strict=True):
            for target, result in results:
                is_right = result in ("same", "refused")
                counts[result if is_right else "wrong"] += 1
                if not is_right:
                    print(f"FAIL {path} to {target}: {result}", flush=True)
    print(f"{len(files)} files: {counts['same']} same, {counts['refused']} refused, {counts['wrong']} wrong")
    return int(counts["wrong"] > 0 or not counts["same"])


if __name__ == "__main__":
    sys.exit(main())
