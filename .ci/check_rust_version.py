#!/usr/bin/env python3
"""Check that no dependency needs a later Rust than the one that Cargo.toml states.

Clippy's `incompatible_msrv` does the same for our own use of the standard library. Only a compiler of that
version can check the language features, so this builds with it wherever rustup has it.
"""

import json
import shutil
import subprocess
import sys


def output(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def minor(version: str | None) -> int:
    return int(version.split(".")[1]) if version else 0


def main() -> int:
    packages = json.loads(output("cargo", "metadata", "--locked", "--format-version", "1"))["packages"]
    stated = next(package["rust_version"] for package in packages if package["name"] == "imgz")
    later = [package for package in packages if minor(package["rust_version"]) > minor(stated)]
    for package in later:
        print(f"FAIL {package['name']} {package['version']} needs Rust {package['rust_version']}")
    print(f"{len(packages) - len(later)} of {len(packages)} packages allow Rust {stated}")

    toolchains = output("rustup", "toolchain", "list").split() if shutil.which("rustup") else []
    toolchain = next((name for name in toolchains if name.startswith(stated)), None)
    if toolchain:
        subprocess.run(["cargo", f"+{toolchain}", "check", "--locked"], check=True)
    else:
        print(f"Rust {stated} is not installed, so nothing was compiled with it.")
    return int(bool(later))


if __name__ == "__main__":
    sys.exit(main())
