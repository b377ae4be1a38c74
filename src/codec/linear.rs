//! The `default` level's photo mode: transform, linear predictor, context, Golomb split, rANS.

use fearless_simd::f32x16;

use super::ledger::{Meter, Spent};
use super::{Mode, Tile, TileMut, streams};
use crate::bits::{BitReader, BitWriter};
use crate::context::spread::{Frame, Ints, rice_parameter};
use crate::cpu::{Cpu, kernel};
use crate::entropy::rans::{Decoder, Encoder, Slots};
use crate::predict::linear::Model;
use crate::predict::real::{Floats, LANES};
use crate::predict::trained::TRAINED;
use crate::predict::tuning::Tuning;
use crate::transform::colour::Colour;
use crate::transform::lanes::{Columns, Strips};
use crate::transform::plan::Plan;
use crate::transform::samples::{gather, gather_scalar, scatter, scatter_scalar};
use crate::{Error, Result};

/// The weights learn any finer relation between the planes.
const COLOURS: [Colour; 2] = [Colour::Green, Colour::None];

/// Codes a tile, and returns the model as the tile left it. Only [`TRAINED`] tuning can be decoded.
pub fn encode<'a>(tile: Tile, tuning: &'a Tuning, cpu: Cpu, out: &mut Vec<u8>) -> Model<'a> {
    let mut side = BitWriter::new();
    let plan = Plan::choose(tile, &COLOURS, &mut side);
    let strips = Strips::<LANES>::new(tile.shape.width);
    let live: Vec<_> = strips.live().collect();
    let (pixel, size) = (tile.shape.pixel_bytes(), tile.shape.sample_bytes);
    let mut columns = Columns::new(cpu, strips, pixel);
    let mut model = Model::new(tuning, plan.planes.len(), strips.steps, plan.top);
    let mut rans = Encoder::new(cpu, tile.shape.height, plan.planes.len(), strips.steps);
    let mut row = vec![[[0; LANES]; 2]; strips.steps];

    for (y, pixels) in tile.rows.iter().enumerate() {
        plan.split(pixels, &mut columns);
        for (p, &plane) in plan.planes.iter().enumerate() {
            let (bytes, row, live) = (&columns.columns[plane.channel * size..], &mut row[..], &live[..]);
            let mut backlog = rans.backlog();
            kernel!(cpu, simd => model.row::<f32x16<_>>(simd, y, p, plane, #[inline(always)] |x, guess| {
                let frame = Frame::vector(&guess, live[x]);
                let (residuals, values) = frame.fold(&guess, gather(simd, &bytes[x * pixel..][..size]));
                row[x] = [*frame.contexts, *residuals];
                backlog.work();
                values
            }), model.row::<Floats>((), y, p, plane, |x, guess| {
                let frame = Frame::scalar(&guess, live[x]);
                let (residuals, values) = frame.fold(&guess, gather_scalar(&bytes[x * pixel..][..size]));
                row[x] = [frame.contexts, residuals];
                values
            }));
            drop(backlog);
            rans.push(p, row);
        }
    }
    let words = rans.finish(tuning, lanes_in_use(&plan, &live), &mut side);
    streams::write([bytemuck::cast_slice(&words)], &side.finish(), out);
    model
}

pub(super) fn decode(bytes: &[u8], cpu: Cpu, tile: TileMut, meter: &mut impl Meter) -> Result<()> {
    let streams::Streams { coded: [stack], side, .. } = streams::read(bytes)?;
    let mut side = BitReader::new(side);
    let plan = Plan::read(tile.shape, &COLOURS, &mut side)?;
    let strips = Strips::<LANES>::new(tile.shape.width);
    let live: Vec<_> = strips.live().collect();
    let (pixel, size) = (tile.shape.pixel_bytes(), tile.shape.sample_bytes);
    let mut columns = Columns::new(cpu, strips, pixel);
    let mut model = Model::new(&TRAINED, plan.planes.len(), strips.steps, plan.top);
    let slots = Slots::read(&TRAINED, plan.planes.len(), &mut side)?;
    let words = Decoder::words(stack);
    let mut rans = Decoder::new(&words, lanes_in_use(&plan, &live))?;

    for (y, pixels) in tile.rows.iter_mut().enumerate() {
        for (p, &plane) in plan.planes.iter().enumerate() {
            let (bytes, slots, live) = (&mut columns.columns[plane.channel * size..], slots.of(p), &live[..]);
            let mut report = |x: usize, before: &Decoder, contexts: Ints, residuals: Ints| {
                let Some(ledger) = meter.ledger() else { return };
                let spent = |lane: usize| Spent {
                    x: lane * strips.steps + x,
                    context: contexts[lane] as usize,
                    k: Some(rice_parameter(contexts[lane]) as u8),
                    bits: before.bits(slots, lane, contexts[lane], residuals[lane]),
                };
                ledger.samples(Mode::Linear, plane, y, (0..live[x]).map(spent));
            };
            kernel!(cpu, simd => {
                // A local copy keeps the states in registers.
                let mut local = rans;
                model.row::<f32x16<_>>(simd, y, p, plane, #[inline(always)] |x, guess| {
                    let frame = Frame::vector(&guess, live[x]);
                    let (before, residuals) = (local, local.step(slots, frame.contexts, &mut side));
                    report(x, &before, *frame.contexts, *residuals);
                    let (samples, values) = frame.unfold(&guess, residuals);
                    scatter(samples, &mut bytes[x * pixel..][..size]);
                    values
                });
                rans = local;
            }, model.row::<Floats>((), y, p, plane, |x, guess| {
                let frame = Frame::scalar(&guess, live[x]);
                let (before, residuals) = (rans, rans.step_scalar(slots, frame.contexts, &mut side));
                report(x, &before, frame.contexts, residuals);
                let (samples, values) = frame.unfold(&guess, residuals);
                scatter_scalar(samples, &mut bytes[x * pixel..][..size]);
                values
            }));
        }
        plan.join(&mut columns, pixels);
    }
    side.finish()?;
    rans.finished().then_some(()).ok_or_else(|| Error::damaged("the rANS stream does not end with the tile"))
}

/// The lanes whose states are stored.
fn lanes_in_use(plan: &Plan, live: &[usize]) -> usize {
    if plan.planes.is_empty() { 0 } else { live[0] }
}
