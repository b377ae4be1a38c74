//! The text before the raster of a PBM, PGM, PPM or PAM image.

use std::io::Read;

use crate::source::side::read_exact;
use crate::{Color, Error, Layout, Result};

/// Far beyond any real header, and small enough to hold.
const LONGEST: usize = 16 << 20;

pub(super) struct Header {
    /// The header's own bytes.
    pub text: Vec<u8>,
    pub layout: Layout,
    pub max_value: u16,
    /// Whether it is PBM: eight pixels a byte, with one for black.
    pub bitmap: bool,
}

struct Scanner<'a, R: ?Sized> {
    input: &'a mut R,
    text: Vec<u8>,
}

impl<R: Read + ?Sized> Scanner<'_, R> {
    fn byte(&mut self) -> Result<u8> {
        if self.text.len() == LONGEST {
            return Err(Error::unsupported("the PNM header is too long"));
        }
        let mut byte = [0];
        read_exact(self.input, &mut byte)?;
        self.text.push(byte[0]);
        Ok(byte[0])
    }

    /// The next word. It takes the one space, or the comment, that ends the word.
    fn word(&mut self) -> Result<Vec<u8>> {
        let mut word = Vec::new();
        loop {
            match self.byte()? {
                b'#' => while !matches!(self.byte()?, b'\n' | b'\r') {},
                b'\t'..=b'\r' | b' ' => {}
                byte => {
                    word.push(byte);
                    continue;
                }
            }
            if !word.is_empty() {
                return Ok(word);
            }
        }
    }

    fn number(&mut self, name: &str) -> Result<u32> {
        let number = str::from_utf8(&self.word()?).ok().and_then(|word| word.parse().ok());
        number.ok_or_else(|| Error::damaged(format!("the PNM header has no valid {name}")))
    }

    /// The width, height, depth and maxval of a PAM image, and whether its tuple type is CMYK.
    fn pam_fields(&mut self) -> Result<([u32; 4], bool)> {
        let (mut fields, mut cmyk) = ([0; 4], false);
        loop {
            match &self.word()?[..] {
                b"WIDTH" => fields[0] = self.number("width")?,
                b"HEIGHT" => fields[1] = self.number("height")?,
                b"DEPTH" => fields[2] = self.number("depth")?,
                b"MAXVAL" => fields[3] = self.number("maxval")?,
                b"ENDHDR" => return Ok((fields, cmyk)),
                word => cmyk |= word.starts_with(b"CMYK"),
            }
        }
    }
}

impl Header {
    pub fn read(input: &mut (impl Read + ?Sized)) -> Result<Self> {
        let mut scanner = Scanner { input, text: Vec::new() };
        let magic = scanner.word()?;
        let ([width, height, channels, max_value], cmyk) = match &magic[..] {
            b"P1" | b"P2" | b"P3" => return Err(Error::unsupported("its samples are written as text")),
            b"P4" => ([scanner.number("width")?, scanner.number("height")?, 1, 1], false),
            b"P5" | b"P6" => {
                let (width, height) = (scanner.number("width")?, scanner.number("height")?);
                ([width, height, if magic == b"P5" { 1 } else { 3 }, scanner.number("maxval")?], false)
            }
            b"P7" => scanner.pam_fields()?,
            _ => return Err(Error::damaged("no PNM signature")),
        };
        let (Ok(channels), Ok(max_value @ 1..)) = (u16::try_from(channels), u16::try_from(max_value)) else {
            return Err(Error::damaged(format!("a PNM image of depth {channels} and maxval {max_value}")));
        };
        let layout = Layout::new(width, height, channels, max_value.ilog2() as u8 + 1);
        let layout = if cmyk { layout.with_color(Color::Other) } else { layout };
        match layout.flaw() {
            Some(flaw) => Err(Error::damaged(flaw)),
            None => Ok(Self { text: scanner.text, layout, max_value, bitmap: magic == b"P4" }),
        }
    }

    /// The plainest header for a layout.
    pub fn of(layout: Layout) -> Self {
        let Layout { width, height, channels, .. } = layout;
        let max_value = u16::MAX >> (16 - layout.bits);
        let pam = |tuple_type| {
            format!(
                "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {max_value}\n{tuple_type}ENDHDR\n"
            )
        };
        let text = match layout.color {
            Color::Gray => format!("P5\n{width} {height}\n{max_value}\n"),
            Color::Rgb => format!("P6\n{width} {height}\n{max_value}\n"),
            Color::GrayAlpha => pam("TUPLTYPE GRAYSCALE_ALPHA\n"),
            Color::Rgba => pam("TUPLTYPE RGB_ALPHA\n"),
            Color::Indexed | Color::Other => pam(""),
        };
        Self { text: text.into_bytes(), layout, max_value, bitmap: false }
    }

    /// Bytes in a row of the raster.
    pub fn row_bytes(&self) -> usize {
        if self.bitmap { self.layout.row_bytes().div_ceil(8) } else { self.layout.row_bytes() }
    }

    pub fn raster_bytes(&self) -> u64 {
        (self.row_bytes() as u64).saturating_mul(self.layout.height.into())
    }
}
