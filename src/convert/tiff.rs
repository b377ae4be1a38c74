//! Images as the pages of an uncompressed TIFF.

use std::borrow::Cow;

use crate::parts::samples::{pack, swap_bytes};
use crate::source::tiff::fields::{Builder, Field, read_exif};
use crate::source::tiff::flip_top_bits;
use crate::source::tiff::ifd::{Dialect, tag};
use crate::types::Meaning;
use crate::{Color, Image};

/// Bytes in a strip: what a reader must hold, against the size of the directory.
const STRIP: usize = 256 << 10;
/// More than a page's directory and palette take, without the offsets of its strips.
const DIRECTORY: usize = 4096;
const MAX_SAMPLE_VALUE: u16 = 281;

pub(super) fn encode(images: &[Cow<Image>], left: &mut Vec<String>) -> Vec<u8> {
    let exif: Vec<_> = images.iter().map(|image| image.metadata.exif.as_deref().map(read_exif)).collect();
    let size = |image: &Cow<Image>| {
        let metadata = [&image.metadata.icc, &image.metadata.exif].into_iter().flatten().map(Vec::len);
        (image.samples.len() / 1000 * 1001 + metadata.sum::<usize>() * 8 + DIRECTORY) as u64
    };
    // EXIF values are copied as they are, so the file takes their byte order.
    let big_endian = exif.iter().flatten().flatten().next().is_some_and(|exif| exif.0.big_endian);
    let dialect = Dialect { big_endian, big_tiff: images.iter().map(size).sum::<u64>() > u32::MAX.into() };
    let mut builder = Builder::new(dialect);
    for (image, exif) in images.iter().zip(exif) {
        let mut fields = page(image, dialect, &mut builder);
        match exif {
            Some(Ok((own, exif, whole))) if own.big_endian == big_endian => {
                fields.extend(exif);
                left.extend((!whole).then(|| "part of the EXIF".into()));
            }
            Some(_) => left.push("EXIF".into()),
            None => {}
        }
        builder.page(fields);
    }
    builder.bytes
}

fn meaning(image: &Image) -> Meaning {
    let (photometric, extra_samples) = match (image.layout.color, &image.metadata.meaning) {
        (Color::Other, Some(meaning)) => return meaning.clone(),
        (Color::GrayAlpha, _) => (1, vec![2]),
        (Color::Rgb, _) => (2, vec![]),
        (Color::Rgba, _) => (2, vec![2]),
        (Color::Indexed, _) => (3, vec![]),
        _ => (1, vec![0; usize::from(image.layout.channels) - 1]),
    };
    Meaning { photometric, signed: false, extra_samples }
}

/// Appends an image's strips, and gives the fields that describe them.
fn page(image: &Image, dialect: Dialect, builder: &mut Builder) -> Vec<Field> {
    let (layout, meaning) = (image.layout, meaning(image));
    let bits = layout.bits.next_power_of_two();
    let stride = (layout.row_bytes() / layout.sample_bytes() * usize::from(bits)).div_ceil(8);
    let rows = (STRIP / stride).clamp(1, layout.height as usize);
    let (mut offsets, mut lens) = (Vec::new(), Vec::new());
    for samples in image.samples.chunks(rows * layout.row_bytes()) {
        let mut strip = samples.to_vec();
        if meaning.signed {
            flip_top_bits(layout, &mut strip);
        }
        if bits < 8 {
            let mut packed = vec![0; samples.len() / layout.row_bytes() * stride];
            let rows = strip.chunks_exact(layout.row_bytes()).zip(packed.chunks_exact_mut(stride));
            rows.for_each(|(row, packed)| pack(row, bits, packed));
            strip = packed;
        } else if bits == 16 && dialect.big_endian {
            swap_bytes(&mut strip);
        }
        offsets.push(builder.append(&strip));
        lens.push(strip.len() as u64);
    }

    let each = |value: u64| vec![value; layout.channels.into()];
    let when = |wanted: bool, values| if wanted { values } else { Vec::new() };
    let palette = image.metadata.palette.as_deref().unwrap_or_default();
    let shade =
        |channel: usize, index: usize| palette.get(index).map_or(0, |color| u64::from(color[channel]) * 257);
    let entries = if layout.color == Color::Indexed { 1 << bits } else { 0 };
    let (max, offset) =
        (u64::from(image.full_scale()), if dialect.big_tiff { Field::LONG8 } else { Field::LONG });
    let fields = [
        (tag::WIDTH, Field::LONG, vec![layout.width.into()]),
        (tag::HEIGHT, Field::LONG, vec![layout.height.into()]),
        (tag::BITS, Field::SHORT, each(bits.into())),
        (tag::COMPRESSION, Field::SHORT, vec![1]),
        (tag::PHOTOMETRIC, Field::SHORT, vec![meaning.photometric]),
        (tag::STRIP_OFFSETS, offset, offsets),
        (tag::CHANNELS, Field::SHORT, vec![layout.channels.into()]),
        (tag::STRIP_ROWS, Field::LONG, vec![rows as u64]),
        (tag::STRIP_BYTES, offset, lens),
        (MAX_SAMPLE_VALUE, Field::SHORT, when(max != (1 << bits) - 1, each(max))),
        (tag::PLANAR, Field::SHORT, vec![1]),
        (
            tag::COLOR_MAP,
            Field::SHORT,
            (0..3 * entries).map(|at| shade(at / entries, at % entries)).collect(),
        ),
        (tag::EXTRA_SAMPLES, Field::SHORT, meaning.extra_samples),
        (tag::SAMPLE_FORMAT, Field::SHORT, when(meaning.signed, each(2))),
        (tag::ICC, Field::UNDEFINED, image.metadata.icc.iter().flatten().map(|&byte| byte.into()).collect()),
    ];
    let present = fields.into_iter().filter(|(_, _, values)| !values.is_empty());
    present.map(|(tag, kind, values)| Field::new(dialect, tag, kind, values)).collect()
}
