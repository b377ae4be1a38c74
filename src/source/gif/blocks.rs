//! The blocks of a GIF file, which the side bytes hold just as the file does, but for each frame's data.

use crate::{Color, Layout, Result};

/// Fills its argument with the next bytes.
pub(super) type Read<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

/// What should follow the last block. In the side bytes it always does.
pub(super) const TRAILER: u8 = b';';
const EXTENSION: u8 = b'!';
const IMAGE: u8 = b',';
/// Some encoders end a block twice.
const PADDING: u8 = 0;
const GRAPHIC_CONTROL: u8 = 0xf9;

pub(super) struct Descriptor {
    pub layout: Layout,
    pub interlaced: bool,
    /// Its own, as RGB. Most frames have none and use the screen's.
    palette: Vec<u8>,
    /// The bits of an index, from which LZW's codes grow.
    pub index_bits: u8,
}

impl Descriptor {
    /// The place of each row, in the order in which the file has them.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        let passes: &[_] = if self.interlaced { &[(0, 8), (4, 8), (2, 4), (1, 2)] } else { &[(0, 1)] };
        passes.iter().flat_map(|&(first, step)| (first..self.layout.height as usize).step_by(step))
    }
}

pub(super) enum Block {
    /// Its data comes next.
    Frame(Descriptor),
    /// With its label and its first sub-block.
    Extension(u8, Vec<u8>),
    /// One of no width or no height, whose data has been read too.
    EmptyFrame,
    Padding,
}

/// What a frame's indices stand for.
pub(super) struct Colours {
    screen: Vec<u8>,
    transparent: Option<u8>,
}

impl Colours {
    /// Reads the header, which has the screen's palette.
    pub fn read(read: &mut Read) -> Result<Self> {
        let [.., flags, _, _] = take::<13>(read)?;
        Ok(Self { screen: palette(flags, read)?, transparent: None })
    }

    /// Takes the transparent index of the next frame from an extension, if it is the one that has it.
    pub fn note(&mut self, label: u8, first: &[u8]) {
        if let (GRAPHIC_CONTROL, &[flags, _, _, index, ..]) = (label, first) {
            self.transparent = (flags & 1 != 0).then_some(index);
        }
    }

    /// The palette of the next frame, as RGBA.
    pub fn take(&mut self, frame: &Descriptor) -> Vec<[u8; 4]> {
        let transparent = self.transparent.take().map(usize::from);
        let colours = if frame.palette.is_empty() { &self.screen } else { &frame.palette }.as_chunks().0;
        let alpha = |index| if Some(index) == transparent { 0 } else { u8::MAX };
        colours.iter().enumerate().map(|(index, &[r, g, b])| [r, g, b, alpha(index)]).collect()
    }
}

/// Viewers take any other byte for the end of the file.
pub(super) fn starts_block(byte: u8) -> bool {
    matches!(byte, EXTENSION | IMAGE | PADDING)
}

fn take<const N: usize>(read: &mut Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    read(&mut bytes).map(|()| bytes)
}

fn palette(flags: u8, read: &mut Read) -> Result<Vec<u8>> {
    let mut palette = vec![0; if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) }];
    read(&mut palette).map(|()| palette)
}

/// Passes on each sub-block up to the empty one.
pub(super) fn sub_blocks(read: &mut Read, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut buffer = [0; u8::MAX as usize];
    while let [len @ 1..=u8::MAX] = take(read)? {
        let bytes = &mut buffer[..len.into()];
        read(bytes)?;
        each(bytes)?;
    }
    Ok(())
}

/// Reads the block that the byte `start` began.
pub(super) fn block(start: u8, read: &mut Read) -> Result<Block> {
    match start {
        EXTENSION => {
            let ([label], mut first) = (take(read)?, None);
            sub_blocks(read, |bytes| {
                first.get_or_insert_with(|| bytes.to_vec());
                Ok(())
            })?;
            Ok(Block::Extension(label, first.unwrap_or_default()))
        }
        IMAGE => {
            let [_, _, _, _, w0, w1, h0, h1, flags] = take(read)?;
            let [width, height] = [[w0, w1], [h0, h1]].map(|side| u16::from_le_bytes(side).into());
            let (palette, [index_bits]) = (palette(flags, read)?, take(read)?);
            if width == 0 || height == 0 {
                return sub_blocks(read, |_| Ok(())).map(|()| Block::EmptyFrame);
            }
            let layout = Layout::new(width, height, 1, 8).with_color(Color::Indexed);
            Ok(Block::Frame(Descriptor { layout, interlaced: flags & 0x40 != 0, palette, index_bits }))
        }
        _ => Ok(Block::Padding),
    }
}
