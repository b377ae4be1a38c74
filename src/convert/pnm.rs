//! Images as PBM, PGM, PPM or PAM.

use std::borrow::Cow;

use super::{Target, fit::full_scale};
use crate::source::samples::{pack, swap_bytes};
use crate::{Image, Layout};

pub(super) fn encode(images: &[Cow<Image>], target: Target) -> Vec<u8> {
    let mut out = Vec::new();
    for image in images {
        let (Layout { width, height, channels, bits, .. }, max) = (image.layout, full_scale(image));
        let bitmap = target == Target::Pnm && (channels, bits) == (1, 1);
        let header = match (target, channels) {
            _ if bitmap => format!("P4\n{width} {height}\n"),
            (Target::Pnm, 1) => format!("P5\n{width} {height}\n{max}\n"),
            (Target::Pnm, _) => format!("P6\n{width} {height}\n{max}\n"),
            _ => {
                let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][usize::from(channels) - 1];
                format!(
                    "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {max}\nTUPLTYPE {kind}\nENDHDR\n"
                )
            }
        };
        out.extend(header.bytes());
        if bitmap {
            let mut packed = vec![0; width.div_ceil(8) as usize];
            for row in image.samples.chunks_exact(width as usize) {
                // In a PBM, one is black.
                pack(&row.iter().map(|white| white ^ 1).collect::<Vec<_>>(), 1, &mut packed);
                out.extend_from_slice(&packed);
            }
        } else {
            let start = out.len();
            out.extend_from_slice(&image.samples);
            if bits > 8 {
                swap_bytes(&mut out[start..]);
            }
        }
    }
    out
}
