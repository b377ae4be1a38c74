//! Binary PBM, PGM, PPM and PAM, with any number of images in a file.
//!
//! The side bytes are each image's header as a blob, then an empty blob, then what follows the last image.

mod header;

use std::io::{SeekFrom, Write};

use header::Header;

use super::samples::{is_padded_with_zeros, pack, swap_bytes, unpack};
use super::side::read_exact;
use super::{Input, Parts, RowOrder, Sink, Source};
use crate::{Error, ErrorKind, Layout, Metadata, Options, Result};

pub(super) static SOURCE: Source = Source { split, restore, describe };

fn split(input: &mut dyn Input, len: u64, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    let mut left = len;
    while left > 0 {
        let header = match next_header(input, left, options) {
            Ok(header) => header,
            Err(error) if left == len || matches!(error.kind(), ErrorKind::Io | ErrorKind::Limit) => {
                return Err(error);
            }
            // Whatever follows an image and is not another is kept as it is.
            Err(_) => {
                input.seek(SeekFrom::Start(len - left))?;
                break;
            }
        };
        sink.blob(&header.text)?;
        sink.image(header.layout, RowOrder::TopDown, &mut |rows| read_rows(input, &header, rows))?;
        left -= header.text.len() as u64 + header.raster_bytes();
    }
    sink.blob(&[])?;
    sink.copy(input, left)
}

/// Reads the header of an image that lies within the next `left` bytes.
fn next_header(input: &mut dyn Input, left: u64, options: &Options) -> Result<Header> {
    let mut header = Header::read(input)?;
    options.limits.check_layout(header.layout)?;
    let spare = left.checked_sub(header.raster_bytes().saturating_add(header.text.len() as u64));
    let spare = spare.ok_or_else(|| Error::damaged("the file is truncated"))?;
    // One byte ends a header, but a writer that ends its lines with CRLF ends the last so too.
    if header.text.ends_with(b"\r") && spare > 0 && input.fill_buf()?.starts_with(b"\n") {
        input.consume(1);
        header.text.push(b'\n');
    }
    Ok(header)
}

fn read_rows(input: &mut dyn Input, header: &Header, rows: &mut [u8]) -> Result<()> {
    if !header.bitmap {
        read_exact(input, rows)?;
        if header.layout.bits > 8 {
            swap_bytes(rows);
        }
        return Ok(());
    }
    let mut packed = vec![0; header.row_bytes()];
    for row in rows.chunks_exact_mut(header.layout.row_bytes()) {
        read_exact(input, &mut packed)?;
        if !is_padded_with_zeros(&packed, row.len()) {
            return Err(Error::unsupported("the spare bits of its rows are not zero"));
        }
        unpack(&packed, 1, row);
        row.iter_mut().for_each(|sample| *sample ^= 1);
    }
    Ok(())
}

fn next_kept_header(parts: &mut dyn Parts) -> Result<Option<Header>> {
    let text = parts.blob()?;
    if text.is_empty() {
        return Ok(None);
    }
    let header = Header::read(&mut &text[..])?;
    Ok(Some(Header { text, ..header }))
}

fn restore(parts: &mut dyn Parts, out: &mut dyn Write, _: &Options) -> Result<()> {
    while let Some(header) = next_kept_header(parts)? {
        if parts.image()? != header.layout {
            return Err(Error::damaged("an image differs from its PNM header"));
        }
        write_image(parts, &header, out)?;
    }
    parts.copy(out)
}

/// Writes the current image, which came from no file, under the plainest header that fits it.
pub(crate) fn write_bare(parts: &mut dyn Parts, layout: Layout, out: &mut dyn Write) -> Result<()> {
    write_image(parts, &Header::of(layout), out)
}

fn write_image(parts: &mut dyn Parts, header: &Header, out: &mut dyn Write) -> Result<()> {
    out.write_all(&header.text)?;
    let mut packed = vec![0; if header.bitmap { header.row_bytes() } else { 0 }];
    parts.each_rows(header.layout, &mut |rows| {
        if header.bitmap {
            for row in rows.chunks_exact_mut(header.layout.row_bytes()) {
                row.iter_mut().for_each(|sample| *sample ^= 1);
                pack(row, 1, &mut packed);
                out.write_all(&packed)?;
            }
            return Ok(());
        }
        if header.layout.bits > 8 {
            swap_bytes(rows);
        }
        Ok(out.write_all(rows)?)
    })
}

fn describe(mut side: &[u8], frame: usize, _: &Options) -> Result<Metadata> {
    let parts: &mut dyn Parts = &mut side;
    let mut metadata = Metadata::default();
    let (mut index, mut has_comment) = (0, false);
    while let Some(header) = next_kept_header(parts)? {
        if index == frame && header.max_value != u16::MAX >> (16 - header.layout.bits) {
            metadata.max_value = Some(header.max_value);
        }
        has_comment |= header.text.contains(&b'#');
        index += 1;
    }
    metadata.other.extend(has_comment.then(|| "comment".into()));
    metadata.other.extend((parts.number()? > 0).then(|| "trailing bytes".into()));
    Ok(metadata)
}
