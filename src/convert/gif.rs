//! The frames of a GIF as they are shown. Unlike a viewer, it keeps the palette's colour under transparency.

use std::io::{BufRead, Read};
use std::num::NonZeroU64;
use std::ops::Range;

use gif::{DecodeOptions, Decoder, DecodingError, DisposalMethod, Frame, MemoryLimit};

use crate::parts::Input;
use crate::{Error, Image, Layout, Limits, Metadata, Result, memory};

/// The ends that a file may lack and still hold every pixel: none, its trailer, and the end of a block too.
const ENDINGS: [&[u8]; 3] = [b"", b";", b"\0;"];

fn failed(error: DecodingError) -> Error {
    match error {
        DecodingError::OutOfMemory | DecodingError::MemoryLimit => {
            Error::limit("there is not enough memory for a frame of the GIF")
        }
        DecodingError::UnexpectedEof => Error::damaged("the GIF file is truncated"),
        DecodingError::Io(error) if error.raw_os_error().is_some() => error.into(),
        _ => Error::damaged(format!("the GIF file is damaged: {error}")),
    }
}

fn open<R: Read>(file: R, limits: &Limits) -> Result<Decoder<R>, DecodingError> {
    let mut options = DecodeOptions::new();
    options.set_memory_limit(MemoryLimit::Bytes(NonZeroU64::new(limits.memory).unwrap_or(NonZeroU64::MIN)));
    options.read_info(file)
}

/// The number of frames, and the metadata, which may lie between them.
fn survey(file: impl Read, limits: &Limits) -> Result<(usize, Metadata), DecodingError> {
    let (mut decoder, mut count) = (open(file, limits)?, 0);
    while decoder.next_frame_info()?.is_some() {
        count += 1;
    }
    let (icc, has_xmp) = (decoder.icc_profile().map(<[u8]>::to_vec), decoder.xmp_metadata().is_some());
    let has_more = !decoder.into_inner().fill_buf()?.is_empty();
    let other = [
        has_xmp.then_some("XMP"),
        (count > 1).then_some("frame timing"),
        has_more.then_some("trailing bytes"),
    ];
    let other = other.into_iter().flatten().map(String::from).collect();
    Ok((count, Metadata { icc, other, ..Metadata::default() }))
}

/// Calls `visit` with each pixel of the canvas that a frame covers, and the frame's index there.
fn each_covered(
    canvas: &mut [u8],
    layout: Layout,
    frame: &Frame,
    mut visit: impl FnMut(&mut [u8; 4], u8) -> Result<()>,
) -> Result<()> {
    let rows = canvas.chunks_exact_mut(layout.row_bytes()).skip(frame.top.into());
    for (row, indices) in rows.zip(frame.buffer.chunks_exact(frame.width.max(1).into())) {
        let pixels = row.as_chunks_mut().0.iter_mut().skip(frame.left.into());
        pixels.zip(indices).try_for_each(|(pixel, &index)| visit(pixel, index))?;
    }
    Ok(())
}

fn draw(canvas: &mut [u8], layout: Layout, frame: &Frame, palette: &[[u8; 3]]) -> Result<()> {
    each_covered(canvas, layout, frame, |pixel, index| {
        match (palette.get(usize::from(index)), frame.transparent == Some(index)) {
            (Some(&[r, g, b]), false) => *pixel = [r, g, b, 255],
            (Some(&[r, g, b]), true) if pixel[3] == 0 => *pixel = [r, g, b, 0],
            (_, true) => {}
            (None, false) => {
                return Err(Error::unsupported(format!("index {index} is past the end of the palette")));
            }
        }
        Ok(())
    })
}

/// Passes to `each` the frames that `pick` chooses from their number.
pub(super) fn read(
    file: &mut dyn Input,
    pick: impl FnOnce(usize) -> Result<Range<usize>>,
    limits: &Limits,
    each: &mut dyn FnMut(Image) -> Result<()>,
) -> Result<()> {
    let surveys = ENDINGS.into_iter().map(|ending| {
        let rewound = file.rewind().map_err(DecodingError::Io);
        (ending, rewound.and_then(|()| survey((&mut *file).chain(ending), limits)))
    });
    let mut surveys = surveys.filter(|(_, survey)| !matches!(survey, Err(DecodingError::UnexpectedEof)));
    let (ending, surveyed) = surveys.next().ok_or_else(|| failed(DecodingError::UnexpectedEof))?;
    let (count, mut metadata) = surveyed.map_err(failed)?;
    if !ending.is_empty() {
        metadata.other.push("any further frames (the GIF ends without its trailer)".into());
    }
    limits.check_frames(count as u64)?;
    let frames = pick(count)?;

    file.rewind()?;
    let mut decoder = open(file.chain(ending), limits).map_err(failed)?;
    let layout = Layout::new(decoder.width().into(), decoder.height().into(), 4, 8);
    limits.check_layout(layout)?;
    let (global, mut canvas) = (decoder.global_palette().map(<[u8]>::to_vec), limits.buffer(layout.bytes())?);
    for number in 0..frames.end {
        let frame =
            decoder.read_next_frame().map_err(failed)?.ok_or_else(|| Error::no_frame(number, count))?;
        let palette = frame.palette.as_deref().or(global.as_deref()).unwrap_or_default();
        let palette: &[[u8; 3]] = palette.as_chunks().0;
        let [r, g, b] =
            frame.transparent.and_then(|index| palette.get(usize::from(index))).copied().unwrap_or_default();
        if number == 0 {
            canvas.as_chunks_mut().0.fill([r, g, b, 0]);
        }
        let mut shown = Vec::new();
        memory::append(&mut shown, &canvas)?;
        draw(&mut shown, layout, frame, palette)?;
        match frame.dispose {
            DisposalMethod::Any | DisposalMethod::Keep => canvas.copy_from_slice(&shown),
            // Browsers clear to transparent, whatever background colour the file names.
            DisposalMethod::Background => each_covered(&mut canvas, layout, frame, |pixel, _| {
                *pixel = [r, g, b, 0];
                Ok(())
            })?,
            DisposalMethod::Previous => {}
        }
        if frames.contains(&number) {
            let mut metadata = metadata.clone();
            let ends = [(frame.left, frame.width, layout.width), (frame.top, frame.height, layout.height)];
            if ends.iter().any(|&(start, len, side)| u32::from(start) + u32::from(len) > side) {
                metadata.other.push("pixels outside the GIF's screen".into());
            }
            each(Image { layout, samples: shown, metadata })?;
        }
    }
    Ok(())
}
