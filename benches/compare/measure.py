"""The codecs, and how they are timed."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

# As in `imgz bench`: a time is the best of five runs, or of as many as start within a quarter of a second.
MOST_RUNS, PATIENCE = 5, 0.25
# The Python package runs this one at a third of the speed of a native build, so only its size is shown.
UNTIMED = "JPEG XL e1"

Samples = NDArray[Any]


class Image(NamedTuple):
    pam: Path
    samples: Samples


class Total(NamedTuple):
    """The bytes and seconds of one image or many."""

    raw: int
    size: int
    encode: float
    decode: float

    def speeds(self) -> tuple[float, float]:
        return self.raw / self.encode / 1e6, self.raw / self.decode / 1e6


class Unfit(Exception):
    """A codec cannot hold an image exactly."""


Codec = Callable[[Image], Total]
# By set, then by codec.
Results = dict[str, dict[str, Total]]


def best_time(work: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) <= PATIENCE:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def time_peer(encode: Callable[[Samples], bytes], decode: Callable[[bytes], Samples], image: Image) -> Total:
    try:
        encoding, packed = best_time(lambda: encode(image.samples))
    except (ValueError, RuntimeError) as error:
        raise Unfit(error) from error
    decoding, samples = best_time(lambda: decode(packed))
    if not np.array_equal(samples, image.samples):
        raise Unfit("the samples do not come back")
    return Total(image.samples.nbytes, len(packed), encoding, decoding)


def time_imgz(imgz: Path, level: str, images: Path, *flags: str) -> Total:
    """One file or a folder. The command checks its own round trip, and a failure ends the run."""
    command: list[str | Path] = [imgz, "bench", "--json", "--threads", "1", "--level", level, images]
    report = json.loads(subprocess.run([*command, *flags], stdout=subprocess.PIPE, check=True).stdout)
    raw = report["raw_bytes"]
    encoding, decoding = (raw / 1e6 / report[f"{way}_mbps"] for way in ("encode", "decode"))
    return Total(raw, report["compressed_bytes"], encoding, decoding)


def take_turns(
    codecs: dict[str, Callable[[Path], Total]], paths: list[Path], passes: int
) -> dict[str, Total]:
    """The sum of each codec's best times. They take turns on each file, so drift hits all alike."""
    totals: dict[str, list[Total]] = {name: [] for name in codecs}
    for path in paths:
        rounds = [{name: codec(path) for name, codec in codecs.items()} for _ in range(passes)]
        for name, best in totals.items():
            best.append(Total(*map(min, zip(*(each[name] for each in rounds), strict=True))))
    return {name: Total(*map(sum, zip(*best, strict=True))) for name, best in totals.items()}


def codecs(imgz: Path) -> dict[str, Codec]:
    def peer(name: str, decoding: dict[str, int] | None = None, **encoding: Any) -> Codec:
        encode, decode = (getattr(imagecodecs, f"{name}_{way}") for way in ("encode", "decode"))
        return partial(time_peer, partial(encode, **encoding), partial(decode, **decoding or {}))

    def charls(image: Image) -> Total:
        # Noise outgrows the buffer that the wrapper would choose.
        return peer("jpegls", out=2 * image.samples.nbytes + 4096)(image)

    def own(level: str) -> Codec:
        return lambda image: time_imgz(imgz, level, image.pam)

    one_thread = {"numthreads": 1}
    return {
        **{f"imgz {level}": own(level) for level in ("fast", "default", "max")},
        "PNG": peer("png", level=6),
        "QOI": peer("qoi"),
        "JPEG-LS (CharLS)": charls,
        "JPEG-LS (imgz)": own("jpeg-ls"),
        "WebP": peer("webp", lossless=True, level=75, method=4),
        **{
            f"JPEG XL e{e}": peer("jpegxl", one_thread, lossless=True, effort=e, **one_thread)
            for e in (1, 3, 7)
        },
    }


def read_pam(path: Path) -> Samples:
    header, _, body = path.read_bytes().partition(b"ENDHDR\n")
    fields = dict(line.split(maxsplit=1) for line in header.splitlines()[1:])
    height, width, depth, top = (int(fields[key]) for key in (b"HEIGHT", b"WIDTH", b"DEPTH", b"MAXVAL"))
    samples = np.frombuffer(body, ">u2").astype(np.uint16) if top > 255 else np.frombuffer(body, np.uint8)
    return samples.reshape((height, width, depth) if depth > 1 else (height, width))


def unpack(folder: Path, imgz: Path, scratch: Path, every: int) -> dict[Path, Path]:
    """The first frame of each image as a PAM file, so that every codec gets the same samples."""
    pams = {}
    for number, path in enumerate(sorted(path for path in folder.rglob("*") if path.is_file())[::every]):
        pam = scratch / f"{number}.pam"
        done = subprocess.run(
            [imgz, "convert", "--frame", "0", path, "-o", pam], check=False, capture_output=True, text=True
        )
        if done.returncode == 0:
            pams[path] = pam
        else:
            print("left out:", done.stderr.strip().removeprefix("imgz: "), file=sys.stderr)
    return pams


def measure_folder(
    folder: Path, imgz: Path, codecs: dict[str, Codec], passes: int, slow: float, every: int
) -> dict[str, Total]:
    """The totals of the codecs that hold every image. They take turns on each, so drift hits all alike."""
    best: dict[str, dict[Path, Total]] = {name: {} for name in codecs}
    with tempfile.TemporaryDirectory() as scratch:
        pams = unpack(folder, imgz, Path(scratch), every)
        if not pams:
            sys.exit(f"{folder}: no image to measure")
        for number in range(passes):
            print(f"{folder}: pass {number + 1} of {passes}", file=sys.stderr)
            for path, pam in pams.items():
                image = Image(pam, read_pam(pam))
                for name, totals in list(best.items()):
                    old = totals.get(path)
                    if old and old.encode + old.decode > slow:
                        continue
                    try:
                        new = codecs[name](image)
                    except Unfit as cause:
                        print(f"left out: {name}, which cannot hold {path}: {cause}", file=sys.stderr)
                        del best[name]
                        continue
                    old = old or new
                    totals[path] = Total(
                        new.raw, new.size, min(new.encode, old.encode), min(new.decode, old.decode)
                    )
    return {name: Total(*map(sum, zip(*totals.values(), strict=True))) for name, totals in best.items()}
