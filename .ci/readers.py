"""The frames of an image file as libpng, tifffile, Pillow, libwebp, CharLS and QOI read them, unscaled."""

import io
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageSequence

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"

Samples = NDArray[Any]


@dataclass
class Frame:
    """Palettes are looked up, and a transparent colour is alpha."""

    samples: Samples
    # The value of full intensity.
    scale: int
    # A TIFF's MaxSampleValue, which a reader may take for the scale.
    stated: int | None = None
    # For samples that are not grey or RGB with or without alpha: their photometric and extra samples in TIFF.
    meaning: tuple[int, tuple[int, ...]] | None = None
    # Whether the colour of transparent pixels is the file's, and no matter of how frames are composited.
    has_hidden_colour: bool = True

    def __post_init__(self) -> None:
        self.samples = np.atleast_3d(self.samples)

    @property
    def channels(self) -> int:
        return int(self.samples.shape[2])

    def rgba(self, scale: int) -> Samples:
        samples = self.samples.astype(np.int64)
        colour = samples[..., :3] if self.channels > 2 else samples[..., [0, 0, 0]]
        alpha = samples[..., -1:] if self.channels % 2 == 0 else np.full_like(samples[..., :1], scale)
        return np.concatenate([colour, alpha], axis=2)


def png_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at, kind = len(PNG_SIGNATURE), b""
    while kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, at)
        yield kind, data[at + 8 : at + 8 + length]
        at += length + 12


def png_of(chunks: list[tuple[bytes, bytes]]) -> bytes:
    return PNG_SIGNATURE + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in [*chunks, (b"IEND", b"")]
    )


def png(data: bytes) -> list[Frame]:
    """The frames of an animation are the rectangles that it holds, each given to libpng as a file."""
    chunks = list(png_chunks(data))
    header, files = chunks[0][1], [data]
    if any(kind == b"fdAT" for kind, _ in chunks):
        colours = [chunk for chunk in chunks if chunk[0] in (b"PLTE", b"tRNS")]
        frames = [[(b"IHDR", header), *colours]]
        for kind, body in chunks:
            if kind == b"fcTL" and frames[-1][-1][0] == b"IDAT":
                frames.append([(b"IHDR", body[4:12] + header[8:]), *colours])
            elif kind in (b"IDAT", b"fdAT"):
                frames[-1].append((b"IDAT", body if kind == b"IDAT" else body[4:]))
        files = [png_of(frame) for frame in frames]
    scale = 255 if header[9] == 3 else 2 ** header[8] - 1
    return [Frame(imagecodecs.png_decode(file) // max(255 // scale, 1), scale) for file in files]


def tiff_page(page: Any, samples: Samples) -> Frame:
    samples = np.atleast_3d(np.moveaxis(samples, 0, 2) if page.axes == "SYX" else samples)
    scale, channels = 2**page.bitspersample - 1, samples.shape[2]
    photometric, extra = int(page.photometric), tuple(map(int, page.extrasamples))
    if samples.dtype == bool:
        samples = samples.astype(np.uint8) ^ (photometric == 0)
        photometric = photometric or 1
    if extra == (1,) and ((samples[..., -1] == scale) | ~samples[..., :-1].any(axis=2)).all():
        extra = (2,)
    if photometric == 3:
        if page.colormap is None:
            raise ValueError("a palette TIFF has no ColorMap")
        colours = page.colormap.T
        is_widened = not (colours % 256).any() or not (colours % 257).any()
        shown = (colours >> 8 if is_widened else colours)[samples[..., 0]]
        return Frame(np.concatenate([shown, samples[..., 1:]], axis=2), 255 if is_widened else 65535)
    stated = int(np.max(page.tags.valueof(281, default=scale)))
    plain = {(1, 1, ()), (1, 2, (2,)), (2, 3, ()), (2, 4, (2,))}
    is_plain = samples.dtype.kind == "u" and (photometric, channels, extra) in plain
    return Frame(samples, scale, stated, None if is_plain else (photometric, extra))


def tiff(data: bytes) -> list[Frame]:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        first = file.pages[0]
        if len(file.pages) > 1:
            return [tiff_page(page, page.asarray()) for page in file.pages]
        return [tiff_page(first, plane) for plane in file.asarray().reshape(-1, *first.shape)]


def pnm(data: bytes) -> list[Frame]:
    """Pillow would scale the samples and stop at the first image."""
    frames = []
    while data.strip():
        kind, gap = data[1] - ord("0"), rb"(?:\s|#[^\r\n]*)+(\d+)"
        fields = rb"\nWIDTH (\d+)\nHEIGHT (\d+)\nDEPTH (\d+)\nMAXVAL (\d+)\n(?:TUPLTYPE .*\n)*ENDHDR"
        fields = fields if kind == 7 else gap * (2 if kind in (1, 4) else 3)
        end = rb"(?:\r\n|\s)" if b"\r\n" in data[:4] else rb"\s"
        header = re.match(rb"P\d" + fields + end, data)
        if not header:
            raise ValueError("a malformed PNM header")
        width, height, *rest = map(int, header.groups())
        depth, scale = rest if kind == 7 else (3 if kind in (3, 6) else 1, *(rest or [1]))
        count, body = width * height * depth, data[header.end() :]
        samples: Samples
        if kind < 4:
            samples, used = np.array(re.findall(rb"\d" if kind == 1 else rb"\d+", body), int), len(body)
        elif kind == 4:
            used = (width + 7) // 8 * height
            samples = np.unpackbits(np.frombuffer(body, np.uint8, used).reshape(height, -1), 1, width)
        else:
            samples = np.frombuffer(body, ">u2" if scale > 255 else np.uint8, count)
            used = samples.nbytes
        frames.append(
            Frame((1 - samples if kind in (1, 4) else samples).reshape(height, width, depth), scale)
        )
        data = body[used:]
    return frames


def bmp(data: bytes) -> list[Frame]:
    start, size, width, height, _, bits, compression = struct.unpack_from("<IIiiHHI", data, 10)
    if size >= 40 and compression in (1, 2):
        # Pillow refuses runs that end before the last row, but takes a jump over the rows that are left.
        data = data.removesuffix(b"\0\1") + b"\0\2\0\xff" * abs(height)
    if size < 40 or compression != 0 or bits not in (2, 32):
        image = Image.open(io.BytesIO(data))
        return [Frame(np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB")), 255)]
    # Pillow reads neither two bits a pixel nor a fourth byte that has no bit field.
    stride = (width * bits + 31) // 32 * 4
    rows = np.frombuffer(data, np.uint8, stride * abs(height), start).reshape(-1, stride)[:: -np.sign(height)]
    if bits == 2:
        indices = np.unpackbits(rows, 1, 2 * width).reshape(-1, width, 2) @ [2, 1]
        return [Frame(np.frombuffer(data, np.uint8, 16, 14 + size).reshape(4, 4)[indices, 2::-1], 255)]
    pixels = rows.reshape(-1, width, 4)[..., [2, 1, 0, 3]]
    if np.ptp(pixels[..., 3]) == 0:
        return [Frame(pixels[..., :3], 255)]
    return [Frame(pixels, 255, meaning=None if size >= 56 and any(data[66:70]) else (2, (0,)))]


def gif(data: bytes) -> list[Frame]:
    """Pillow paints the screen that no frame has covered yet, where browsers leave it transparent."""
    frames, image = [], Image.open(io.BytesIO(data))
    covered = np.zeros((image.height, image.width), bool)
    for number, frame in enumerate(ImageSequence.Iterator(image)):
        left, top, right, bottom = frame.dispose_extent  # type: ignore[attr-defined]
        covered[top:bottom, left:right] = True
        samples = np.array(frame.convert("RGBA"))
        samples[~covered, 3] = 0
        frames.append(Frame(samples, 255, has_hidden_colour=number == 0 and bool(covered.all())))
    return frames


def jpegls(data: bytes) -> list[Frame]:
    head = data[: data.index(b"\xff\xda")]
    precision = head.index(b"\xff\xf7") + 4
    bits, height, width = struct.unpack_from(">BHH", head, precision)
    scale = int.from_bytes(head.partition(b"\xff\xf8\x00\x0d\x01")[2][:2]) or 2**bits - 1
    # The standard codes by MAXVAL alone, and CharLS by the precision, so the two are made to agree.
    samples = imagecodecs.jpegls_decode(
        data[:precision] + bytes([scale.bit_length()]) + data[precision + 1 :]
    )
    samples = samples if samples.shape[:2] == (height, width) else np.moveaxis(samples, 0, 2)
    return [Frame(samples, scale)]


READERS: dict[bytes, Callable[[bytes], list[Frame]]] = {
    PNG_SIGNATURE: png,
    b"II": tiff,
    b"MM": tiff,
    b"P": pnm,
    b"BM": bmp,
    b"GIF": gif,
    b"\xff\xd8": jpegls,
    b"RIFF": lambda data: [Frame(imagecodecs.webp_decode(data), 255)],
    b"qoif": lambda data: [Frame(imagecodecs.qoi_decode(data), 255)],
}


def read(path: Path) -> list[Frame]:
    data = path.read_bytes()
    return next(reader for signature, reader in READERS.items() if data.startswith(signature))(data)


def same(ours: Frame, theirs: Frame) -> bool:
    """Whether two frames have the same samples on the same scale. Grey may be repeated as RGB."""
    if ours.meaning or theirs.meaning:
        return ours.meaning == theirs.meaning and np.array_equal(ours.samples, theirs.samples)
    scale = next((s for s in (ours.scale, ours.stated) if s and s in (theirs.scale, theirs.stated)), None)
    if scale is None:
        return False
    first, second = ours.rgba(scale), theirs.rgba(scale)
    if not (ours.has_hidden_colour and theirs.has_hidden_colour):
        first, second = (pixels * (pixels[..., 3:] > 0) for pixels in (first, second))
    return np.array_equal(first, second)


def all_same(ours: list[Frame], theirs: list[Frame]) -> bool:
    return len(ours) == len(theirs) and all(map(same, ours, theirs))
