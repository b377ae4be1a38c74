//! Whether a file that is about to be stored is whole.
//!
//! Formats that imgz does not decode are checked for their structure alone, and no more strictly than viewers
//! check it: a file cut short is refused, but a flipped bit among coded pixels goes unnoticed.

mod walk;

use super::{bmp, png, tiff};
use crate::parts::side::in_steps;
use crate::parts::side::passing_variants;
use crate::parts::{Fill, Input, RowOrder, Sink};
use crate::{Format, Layout, Limits, Options, Result};

/// Takes the parts of a file only so that they are read.
struct Discard<'a>(&'a Limits);

impl Sink for Discard<'_> {
    fn side(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn image(&mut self, layout: Layout, _: RowOrder, fill: &mut Fill) -> Result<()> {
        self.0.check_layout(layout)?;
        self.0.check_memory(layout.row_bytes() as u64)?;
        in_steps(layout.bytes(), layout.row_bytes(), fill)
    }
}

/// Fails if the file is damaged.
pub(crate) fn check(format: Format, input: &mut dyn Input, len: u64, options: &Options) -> Result<()> {
    input.rewind()?;
    passing_variants(match format {
        Format::Png => png::check_chunks(input).and_then(|()| {
            // Without `exact`, the rows have been inflated as far as they can be.
            if !options.exact {
                return Ok(());
            }
            input.rewind()?;
            let plain = Options { exact: false, ..options.clone() };
            (png::SOURCE.split)(input, len, &mut Discard(&options.limits), &plain)
        }),
        Format::Bmp => bmp::check_length(input, len),
        Format::Tiff => tiff::check(input, len, &options.limits),
        Format::Jpeg | Format::JpegLs => walk::jpeg(input),
        Format::Gif => walk::gif(input),
        Format::WebP => walk::webp(input, len),
        Format::Qoi => walk::qoi(input),
        // A PNM's length is checked before any of its rows.
        Format::Pnm | Format::Samples | Format::Other => Ok(()),
    })
}
