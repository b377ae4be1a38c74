//! The pages of a file, from its directories.

use std::collections::HashSet;

use super::chunks::{Coding, Grid, Span};
use super::ifd::{Dialect, Directory, File, tag};
use crate::types::Meaning;
use crate::{Color, Error, Layout, Limits, Result};

/// The most pixels by which a tile may exceed the image: odd files pixel-coded, against padding held in memory.
const MAX_OVERHANG: u32 = 4096;

/// An image, and where the file keeps it.
#[derive(Clone)]
pub(super) struct Page {
    /// The offset of its directory.
    pub directory: u64,
    pub grid: Grid,
    /// Its strips or tiles.
    pub chunks: Vec<Span>,
}

impl Meaning {
    pub(super) fn read(directory: &mut Directory) -> Result<Self> {
        Ok(Self {
            photometric: directory.number(tag::PHOTOMETRIC, 1)?,
            signed: directory.number(tag::SAMPLE_FORMAT, 1)? == 2,
            extra_samples: directory.numbers(tag::EXTRA_SAMPLES)?,
            ..Self::default()
        })
    }

    fn color(&self, layout: Layout) -> Color {
        match (self.photometric, layout.channels, &self.extra_samples[..]) {
            _ if self.signed => Color::Other,
            (0, 1, _) if layout.bits == 1 => Color::Gray,
            (1, 1, _) | (1, 2, [2]) | (2, 3, _) | (2, 4, [2]) => layout.color,
            (3, 1, _) => Color::Indexed,
            _ => Color::Other,
        }
    }
}

fn narrow<T: TryFrom<u64>>(value: u64, what: &str) -> Result<T> {
    value.try_into().map_err(|_| Error::damaged(format!("a TIFF {what} of {value}")))
}

fn read_grid(directory: &mut Directory, limits: &Limits) -> Result<Grid> {
    let meaning = Meaning::read(directory)?;
    let (big_endian, tiled) = (directory.dialect.big_endian, directory.find(tag::TILE_WIDTH).is_some());
    let mut get = |tag, default| directory.number(tag, default);
    let (width, height) = (narrow(get(tag::WIDTH, 0)?, "width")?, narrow(get(tag::HEIGHT, 0)?, "height")?);
    let (bits, compression) = (get(tag::BITS, 1)?, get(tag::COMPRESSION, 1)?);
    let coding = Coding::from_tag(compression)
        .ok_or_else(|| Error::unsupported(format!("TIFF compression {compression}")))?;
    // Readers ignore the predictor with the other codings.
    let predictor = if matches!(coding, Coding::Lzw | Coding::Deflate) { get(tag::PREDICTOR, 1)? } else { 1 };
    for (found, what) in [
        (!matches!(get(tag::SAMPLE_FORMAT, 1)?, 1 | 2 | 4), "floating-point or complex samples"),
        (!matches!(bits, 1 | 2 | 4 | 8 | 16), &format!("{bits} bits a sample")),
        (predictor != 1 && (predictor != 2 || bits < 8), &format!("predictor {predictor}")),
        (meaning.photometric == 6, "YCbCr colour"),
        (get(tag::FILL_ORDER, 1)? != 1, "reversed bits"),
        (get(tag::DEPTH, 1)? != 1, "volume tiles"),
    ] {
        if found {
            return Err(Error::unsupported(format!("a TIFF with {what}")));
        }
    }
    let layout = Layout::new(width, height, narrow(get(tag::CHANNELS, 1)?, "channel count")?, bits as u8);
    let layout = layout.with_color(meaning.color(layout));
    limits.check_layout(layout)?;
    let (chunk_width, chunk_height) = if tiled {
        (narrow(get(tag::TILE_WIDTH, 0)?, "tile width")?, narrow(get(tag::TILE_HEIGHT, 0)?, "tile height")?)
    } else {
        (width, get(tag::STRIP_ROWS, u64::MAX)?.min(height.into()) as u32)
    };
    if chunk_width.saturating_sub(width).max(chunk_height.saturating_sub(height)) > MAX_OVERHANG {
        return Err(Error::unsupported("a TIFF whose tiles are far larger than its image"));
    }
    let grid = Grid {
        layout,
        chunk_width,
        chunk_height,
        coding,
        big_endian,
        tiled,
        planar: get(tag::PLANAR, 1)? == 2,
        predictor: predictor == 2,
        flip_top_bit: meaning.signed || (meaning.photometric == 0 && layout.color == Color::Gray),
    };
    grid.check(limits).map(|()| grid)
}

/// The strips or tiles that a directory lists.
fn read_chunks(directory: &mut Directory) -> Result<Vec<Span>> {
    let (offsets, lens) = match directory.find(tag::TILE_OFFSETS) {
        Some(_) => (directory.numbers(tag::TILE_OFFSETS)?, directory.numbers(tag::TILE_BYTES)?),
        None => (directory.numbers(tag::STRIP_OFFSETS)?, directory.numbers(tag::STRIP_BYTES)?),
    };
    Ok(offsets.into_iter().zip(lens).map(|(offset, len)| Span { offset, len }).collect())
}

/// Checks that the strips or tiles of a page of any kind lie within the file. Returns the next directory.
fn check_page(file: &mut File, dialect: Dialect, offset: u64) -> Result<u64> {
    let mut directory = Directory::read(file, dialect, offset)?;
    let (chunks, next) = (read_chunks(&mut directory)?, directory.next);
    chunks.iter().try_for_each(|chunk| file.check(chunk.offset, chunk.len)).map(|()| next)
}

/// A page, and the offset of the next directory.
fn read_page(file: &mut File, dialect: Dialect, offset: u64, limits: &Limits) -> Result<(Page, u64)> {
    let mut directory = Directory::read(file, dialect, offset)?;
    let mut chunks = read_chunks(&mut directory)?;
    let (grid, next) = (read_grid(&mut directory, limits)?, directory.next);
    if grid.coding != Coding::None {
        chunks.iter().try_for_each(|chunk| file.check(chunk.offset, chunk.len))?;
    }
    if chunks.len() as u64 != grid.chunks() || chunks.iter().any(|chunk| chunk.len == 0) {
        return Err(Error::unsupported("a TIFF with missing or surplus strips or tiles"));
    }
    if grid.coding == Coding::None {
        for (index, chunk) in chunks.iter_mut().enumerate() {
            let len = grid.plain_bytes(index);
            file.check(chunk.offset, len)?;
            if std::mem::replace(&mut chunk.len, len) < len {
                return Err(Error::unsupported("a TIFF with short strips or tiles"));
            }
        }
    }
    Ok((Page { directory: offset, grid, chunks }, next))
}

/// The pages after `first` where ImageJ wrote one directory for a whole stack, as it does past 4 GiB.
fn implied_pages(file: &mut File, dialect: Dialect, first: &Page, limits: &Limits) -> Result<Vec<Page>> {
    let mut directory = Directory::read(file, dialect, first.directory)?;
    let text = directory.find(tag::DESCRIPTION).and_then(|entry| directory.bytes(entry).ok());
    let text = String::from_utf8_lossy(text.as_deref().unwrap_or_default());
    let count = text.lines().find_map(|line| line.strip_prefix("images=")?.parse::<u64>().ok());
    let (Some(count), &[Span { offset, len }]) = (count, &first.chunks[..]) else { return Ok(Vec::new()) };
    let fits = file.check(offset, len.saturating_mul(count)).is_ok();
    if !text.starts_with("ImageJ=") || first.grid.coding != Coding::None || !fits {
        return Ok(Vec::new());
    }
    limits.check_frames(count)?;
    let page = |index| Page { chunks: vec![Span { offset: offset + index * len, len }], ..*first };
    Ok((1..count).map(page).collect())
}

/// Calls `visit` with each directory of the main chain. It returns the offset of the next.
fn each_directory(
    file: &mut File,
    limits: &Limits,
    mut visit: impl FnMut(&mut File, Dialect, u64) -> Result<u64>,
) -> Result<Dialect> {
    let ((dialect, mut offset), mut seen) = (Dialect::read(file)?, HashSet::new());
    while offset != 0 {
        if !seen.insert(offset) {
            return Err(Error::damaged("the TIFF directories form a loop"));
        }
        limits.check_frames(seen.len() as u64)?;
        offset = visit(file, dialect, offset)?;
    }
    Ok(dialect)
}

/// Checks that every page lies within the file, whatever its kind.
pub(super) fn check_bounds(file: &mut File, limits: &Limits) -> Result<()> {
    each_directory(file, limits, check_page).map(drop)
}

/// All the pages, in the order of their directories.
pub(super) fn read_pages(file: &mut File, limits: &Limits) -> Result<Vec<Page>> {
    let mut pages = Vec::new();
    let dialect = each_directory(file, limits, |file, dialect, offset| {
        let (page, next) = read_page(file, dialect, offset, limits)?;
        pages.push(page);
        Ok(next)
    })?;
    match &pages[..] {
        [] => return Err(Error::damaged("the TIFF file has no image")),
        [only] => pages.extend(implied_pages(file, dialect, only, limits)?),
        _ => {}
    }
    file.budget = u64::MAX;
    Ok(pages)
}
