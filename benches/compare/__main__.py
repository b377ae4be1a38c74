"""Benchmark imgz beside PNG, QOI, JPEG-LS, WebP and JPEG XL: one thread, in memory, round trips checked.

    pip install -r .ci/requirements.txt
    python3 benches/compare --plot plot.png FOLDER...

Each folder is one set, and a column of the Markdown tables on standard output.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path

from measure import Results, Total, codecs, measure_folder
from plot import draw

ROOT = Path(__file__).resolve().parents[2]


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "--bin", "imgz"], cwd=ROOT, check=True)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "imgz"


def table(results: Results, rows: dict[str, list[str]]) -> str:
    lines = [f"| Codec | {' | '.join(results)} |", "|---|" + "--:|" * len(results)]
    for name, cells in rows.items():
        label = f"**{name}**" if name.startswith("imgz") else name
        lines.append("|" + "".join(f" {cell} |" if cell else " |" for cell in [label, *cells]))
    return "\n".join(lines)


def speeds(total: Total) -> str:
    return " / ".join(f"{speed:.{0 if speed >= 10 else 1}f}" for speed in total.speeds())


def tables(results: Results) -> str:
    columns = results.values()
    names = dict.fromkeys(name for totals in sorted(columns, key=len, reverse=True) for name in totals)
    sizes = {"raw": [f"{max(total.raw for total in totals.values()):,}" for totals in columns]}
    sizes |= {name: [f"{t[name].size:,}" if name in t else "" for t in columns] for name in names}
    times = {name: [speeds(t[name]) if name in t else "" for t in columns] for name in names}
    return (
        f"## Size in bytes\n\n{table(results, sizes)}\n\n## Encode / decode MB/s\n\n{table(results, times)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        "benches/compare", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="FOLDER")
    add("--imgz", type=Path, help="the command to measure (default: a release build of this checkout)")
    add("--passes", type=int, default=2, help="rounds over each folder; the best time counts (default: 2)")
    add(
        "--slow", type=float, default=0.5, help="seconds on an image that earn no further pass (default: 0.5)"
    )
    add("--plot", type=Path, help="draw size against speed in this file")
    add("--plot-sets", metavar="A,B", help="the folders to draw, by name (default: all)")
    add("--save", type=Path, help="write the totals as JSON")
    add("--load", type=Path, help="take the totals from such a file instead of measuring")
    args = parser.parse_args()
    folders = {folder.resolve().name: folder for folder in args.folders}
    if bool(folders) == bool(args.load) or args.passes < 1:
        parser.error("give either folders and at least one pass, or --load")
    if len(folders) < len(args.folders) or not all(folder.is_dir() for folder in args.folders):
        parser.error("each FOLDER must be a folder, with a name of its own")
    saved = json.loads(args.load.read_text()) if args.load else {}
    drawn = args.plot_sets.split(",") if args.plot_sets else [*folders, *saved]
    if unknown := set(drawn) - {*folders, *saved}:
        parser.error(f"no set is named {unknown.pop()}")

    results = {name: {codec: Total(*t) for codec, t in totals.items()} for name, totals in saved.items()}
    if folders:
        imgz = (args.imgz or build()).resolve()
        for name, folder in folders.items():
            results[name] = measure_folder(folder, imgz, codecs(imgz), args.passes, args.slow)
    if args.save:
        args.save.write_text(json.dumps(results))
    print(tables(results))
    if args.plot:
        draw({name: results[name] for name in drawn}, args.plot)


if __name__ == "__main__":
    main()
