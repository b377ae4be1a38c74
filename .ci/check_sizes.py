#!/usr/bin/env python3
"""Check that the benchmark sets stay within their size bounds, and that ordinary files are pixel-coded."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# For each set: its raw bytes, then the most compressed bytes at levels fast, default and max.
SETS = {
    "kodak": (28_311_552, 12_000_000, 10_480_000, 9_900_000),
    "photo": (88_510_464, 24_000_000, 18_500_000, 17_400_000),
    "gray": (3_792_360, 1_120_000, 910_000, 860_000),
    "deep": (16_941_022, 5_600_000, 4_750_000, 4_600_000),
    "screen": (43_097_712, 1_450_000, 835_000, 750_000),
}
NEVER_STORED = ["inputs/ordinary/shrink", "inputs/microscopy", "corpus/screen"]

Finding = tuple[bool, str]


def imgz_json(imgz: Path, *args: str | Path) -> list[Any]:
    output = subprocess.run([imgz, *args, "--json"], stdout=subprocess.PIPE, check=True).stdout
    return [json.loads(line) for line in output.splitlines()]


def sizes(imgz: Path, shared: Path) -> Iterator[Finding]:
    for name, (raw, *bounds) in SETS.items():
        for level, bound in zip(("fast", "default", "max"), bounds, strict=True):
            [total] = imgz_json(imgz, "bench", "--level", level, shared / "corpus" / name)
            size = total["compressed_bytes"]
            yield size <= bound, f"{name} at {level}: {size:,} bytes, at most {bound:,}"
            if total["raw_bytes"] != raw:
                yield False, f"{name}: {total['raw_bytes']:,} raw bytes, where {raw:,} are expected"


def pixel_coded(imgz: Path, shared: Path) -> Iterator[Finding]:
    for folder in NEVER_STORED:
        files = [path for path in sorted((shared / folder).iterdir()) if not path.name.startswith("LICENSE")]
        # At level fast a screenshot may be larger than its optimised PNG.
        for level in ("default",) if folder == "corpus/screen" else ("fast", "default"):
            with tempfile.TemporaryDirectory() as scratch:
                reports = imgz_json(imgz, "compress", "--level", level, "--out-dir", scratch, *files)
            missed = [Path(r["input"]).name for r in reports if r["stored"] or r["ratio"] <= 1]
            yield not missed, f"{folder} at {level}: {len(reports)} files, stored or not shrunk: {missed}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("imgz", type=Path)
    parser.add_argument("shared", type=Path)
    args = parser.parse_args()
    failed = False
    for check in (sizes, pixel_coded):
        for passed, finding in check(args.imgz.resolve(), args.shared):
            print("ok  " if passed else "FAIL", finding, flush=True)
            failed |= not passed
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
