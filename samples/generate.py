#!/usr/bin/env python3
"""Rebuild the images in this folder. Needs numpy, pillow and scikit-image."""

import shutil
from pathlib import Path

import numpy as np
import skimage
from PIL import Image, ImageDraw, ImageFont

HERE = Path(__file__).parent
PHOTOS = {"photo.png": "chelsea.png", "grey.png": "camera.png"}
MESSAGES = [
    "Scans of the north field are in the archive",
    "The microscope stack needs a second pass",
    "Backup finished with no errors",
    "New screenshots for the manual",
]


def alpha() -> Image.Image:
    """A shaded ball with a soft edge. The pixels that it leaves transparent have colour too."""
    y, x = np.mgrid[-1:1:192j, -1:1:192j]
    light = np.exp(-2 * ((x + 0.3) ** 2 + (y + 0.3) ** 2))
    cover = np.clip((0.85 - np.hypot(x, y)) * 12, 0, 1)
    planes = [0.3 + 0.7 * light, 0.1 + 0.6 * light, 0.5 + 0.3 * x * y, cover]
    return Image.fromarray(np.rint(np.dstack(planes) * 255).astype(np.uint8))


def deep() -> Image.Image:
    """Glowing cells on a dark field, with shot noise, as a 16-bit microscope camera sees them."""
    rng = np.random.default_rng(1)
    y, x = np.mgrid[:256, :320]
    photons = 400.0 + x
    for _ in range(30):
        row, column, radius = rng.uniform(0, 256), rng.uniform(0, 320), rng.uniform(6, 16)
        photons += rng.uniform(2000, 14000) * np.exp(-((np.hypot(y - row, x - column) / radius) ** 4))
    return Image.fromarray(np.minimum(rng.poisson(photons), 65535).astype(np.uint16))


def palette() -> Image.Image:
    """A map of heights in twelve colours."""
    y, x = np.mgrid[0:6:240j, 0:8:320j]
    height = np.sin(x) * np.cos(1.3 * y) + 0.5 * np.sin(2.1 * x + y) + 0.2 * np.cos(5 * y - x)
    image = Image.fromarray(np.digitize(height, np.linspace(-1.4, 1.4, 11)).astype(np.uint8))
    image.putpalette([part for step in range(12) for part in (20 * step, 90 + 12 * step, 200 - 14 * step)])
    return image


def screenshot() -> Image.Image:
    """A mail program: flat panels, repeated text and icons, and a photo."""
    image = Image.new("RGB", (800, 500), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    draw.rectangle((0, 0, 800, 36), "#28405c")
    draw.text((14, 10), "Inbox", "white", font)
    draw.rectangle((0, 37, 140, 500), "#eef1f5")
    for row, folder in enumerate(["Inbox", "Drafts", "Sent", "Archive", "Bin"]):
        draw.rounded_rectangle((14, 54 + 30 * row, 28, 68 + 30 * row), 3, "#5b87b8")
        draw.text((38, 52 + 30 * row), folder, "#202020", font)
    for row in range(15):
        top = 46 + 30 * row
        draw.ellipse((154, top + 4, 166, top + 16), "#e0a030" if row % 3 else "#40a060")
        draw.text((176, top + 2), f"{9 + row}:{row * 17 % 60:02}  {MESSAGES[row % 4]}", "#202020", font)
        draw.line((150, top + 25, 550, top + 25), "#d8d8d8")
    image.paste(Image.open(HERE / "photo.png").crop((110, 60, 330, 260)), (566, 52))
    return image


def main() -> None:
    for name, source in PHOTOS.items():
        shutil.copyfile(Path(skimage.__file__).parent / "data" / source, HERE / name)
    for make in (alpha, deep, palette, screenshot):
        make().save(HERE / f"{make.__name__}.png", optimize=True)


if __name__ == "__main__":
    main()
