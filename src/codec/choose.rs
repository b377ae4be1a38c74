//! Decides from a sparse sample which modes are worth trying on a tile, and keeps the smallest.

use super::graphics::{self, Coding, Content, Survey};
use super::mode::keep_smaller;
use super::tile::{Shape, Tile};
use super::{photo, raw};
use crate::Level;
use crate::simd::cpu::Cpu;

// Shares of the sample, in percent. Lower ones send more tiles to the graphics modes, which costs
// photos time; higher ones cost graphics bytes.
/// Plain strips that make a tile graphics. Photos with blank corners or blown highlights stay below it.
const MOSTLY_PLAIN: usize = 45;
/// Plain strips that, with text beside them or in a small tile, make graphics worth trying.
const PARTLY_PLAIN: usize = 15;
/// Plain strips from which on few colours may only be the sample missing the rest.
const NEARLY_BLANK: usize = 90;
/// Crisp strips that show text or line art.
const SOME_TEXT: usize = 4;
/// Soft strips from which on a tile without text may be a photo on a blank ground.
const SOME_SHADING: usize = 10;
/// Soft strips from which on it is taken for one.
const MUCH_SHADING: usize = 30;
/// Jumps, and echoes among them, that show dither.
const DITHER: (usize, usize) = (5, 30);

/// So few colours make a palette image.
const FEW_COLOURS: usize = 16;
/// More values than this in one soft channel are the noise of a dark frame, which prediction suits.
const NOISE_COLOURS: usize = 8;
/// The most colours that the sample counts in a palette image, some of them twice.
const PALETTE_COLOURS: usize = 320;
/// Tiles up to this many pixels, such as icons, take little time even in the slowest coding.
const SMALL_TILE: usize = 256 * 256;
/// Up to this many pixels, shading on a blank ground with alpha is more likely an icon than a photo.
const LARGE_ICON: usize = 512 * 512;

/// Plain strips from which on `max` tries graphics too. That takes it a few percent more time.
const HARDLY_PLAIN: usize = 5;

/// The stronger models keep some 5 kB for each channel, however few its pixels. With more channels than this, and
/// fewer pixels than that, they would take memory out of all proportion, and have little to learn from.
const MOSTLY_CHANNELS: (usize, usize) = (1024, 4096);

/// One way to code a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trial {
    /// The level's photo mode.
    Photo,
    /// A graphics mode, with the level of the photos in it.
    Graphics(Coding, Content, Level),
}

/// What `fast` or `default` tries: at least one of the two.
struct Choice {
    photo: bool,
    graphics: Option<(Coding, Content)>,
}

const PHOTO: Choice = Choice { photo: true, graphics: None };

/// Appends the coded tile to `out`: at most one byte more than its samples.
pub fn encode(tile: Tile, level: Level, cpu: Cpu, out: &mut Vec<u8>) {
    let (start, Shape { width, height, channels, .. }) = (out.len(), tile.shape);
    let level =
        if channels > MOSTLY_CHANNELS.0 && width * height < MOSTLY_CHANNELS.1 { Level::Fast } else { level };
    for trial in trials(tile, level) {
        let rival = out.len();
        match trial {
            Trial::Photo => photo::encode(tile, level, cpu, out),
            Trial::Graphics(coding, content, photo_level) => {
                out.push(coding.mode().code);
                graphics::encode(tile, coding, content, photo_level, cpu, out);
            }
        }
        keep_smaller(out, start, rival);
    }
    if out.len() - start > tile.shape.bytes() {
        out.truncate(start);
        raw::MODE.encode(tile, cpu, out);
    }
}

/// The ways to try, at least one. The smallest result is kept.
pub fn trials(tile: Tile, level: Level) -> Vec<Trial> {
    if !graphics::supports(tile.shape) {
        return vec![Trial::Photo];
    }
    let survey = graphics::survey(tile);
    // `max` tries all that `default` does, and so is never larger.
    let (max, usual) = (level == Level::Max, if level == Level::Fast { level } else { Level::Default });
    let Choice { photo, graphics } = choose(tile.shape, survey, usual);
    let mut trials = Vec::from_iter((photo || max).then_some(Trial::Photo));
    trials.extend(graphics.map(|(coding, content)| Trial::Graphics(coding, content, usual)));
    if max && (graphics.is_some() || survey.plain >= HARDLY_PLAIN) {
        trials.push(Trial::Graphics(Coding::Modelled, Content::Mixed, level));
    }
    if max && survey.colours <= PALETTE_COLOURS && (graphics.is_some() || tile.shape.channels > 1) {
        trials.push(Trial::Graphics(Coding::Modelled, Content::FewColours, level));
    }
    trials
}

fn choose(shape: Shape, survey: Survey, level: Level) -> Choice {
    let Survey { plain, crisp, soft, jumps, echoes, colours } = survey;
    let (fast, small) = (level == Level::Fast, shape.width * shape.height <= SMALL_TILE);
    let one_channel = shape.channels == 1;

    let dithered =
        plain < MOSTLY_PLAIN && jumps >= DITHER.0 && echoes >= DITHER.1 && colours <= PALETTE_COLOURS;
    let noise = one_channel && soft >= MUCH_SHADING && colours > if fast { 2 } else { NOISE_COLOURS };
    let few_colours = (2..=FEW_COLOURS).contains(&colours) && !noise && (one_channel || plain < NEARLY_BLANK);
    // At `fast`, prediction does as well on dithered indices.
    let least_pixel_bytes = if fast { 2 } else { 1 };
    if few_colours || (dithered && shape.sample_bytes == 1 && shape.pixel_bytes() >= least_pixel_bytes) {
        let coding = if fast { Coding::Copies } else { Coding::Modelled };
        return Choice {
            photo: small || soft >= SOME_SHADING,
            graphics: Some((coding, Content::FewColours)),
        };
    }

    let has_text = crisp >= SOME_TEXT && plain >= PARTLY_PLAIN;
    let shading_allowed = if one_channel { SOME_SHADING } else { MUCH_SHADING };
    let icon = matches!(shape.channels, 2 | 4) && shape.width * shape.height <= LARGE_ICON;
    let drawn = plain >= MOSTLY_PLAIN && (soft < shading_allowed || crisp > 0 || icon);
    if !(has_text || drawn || (small && plain >= PARTLY_PLAIN)) {
        return PHOTO;
    }
    let coding = match level {
        Level::Fast => Coding::Copies,
        _ if small || one_channel => Coding::Modelled,
        _ => Coding::AdaptiveCopies,
    };
    Choice { photo: small || (soft >= SOME_SHADING && crisp == 0), graphics: Some((coding, Content::Mixed)) }
}
