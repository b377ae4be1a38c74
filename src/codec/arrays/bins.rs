//! Codes wide samples of many values: each as the number of its bin, which is predicted, and its offset there.
//!
//! Bins are narrower than the noise, so that offsets are uniform and lose nothing by being written as they are.

use super::buffer::{Buffer, load, probe, store};
use super::ordered::Order;
use super::segments::{Binning, MOST_BINS, Segment};
use super::wrapper::{Inner, Wrapper, get_bits, put_bits, read_fields};
use crate::bits::{BitReader, BitWriter};
use crate::codec::entropy::scalars::{get, put};
use crate::codec::ledger::{Ledger, Tally};
use crate::codec::tile::{Shape, Tile, TileMut};
use crate::types::Number;
use crate::{Error, Result};

pub static MODE: Wrapper = Wrapper {
    code: 21,
    name: "bins",
    supports: |shape| shape.sample_bytes > 2,
    undo: |bytes, tile, ledger, inner| match tile.shape.sample_bytes {
        4 => undo::<4>(bytes, tile, ledger, inner),
        _ => undo::<8>(bytes, tile, ledger, inner),
    },
};

/// Samples that the bins are fitted to. With more, fewer samples fall outside them.
const PROBES: usize = 1024;

pub fn apply<const N: usize>(tile: Tile, number: Number, out: &mut Vec<u8>) -> Buffer {
    let samples = tile.rows.iter().flat_map(|row| row.as_chunks::<N>().0);
    let order = Order::fitting(number, N, samples.fold(0, |used, sample| used | load(sample)));
    let probes = probe::<N>(tile, PROBES).into_iter().map(|around| around.map(|sample| order.key(sample)));
    let binning = Binning::fit(order, N, probes.collect());

    let mut bins = Buffer::new(Shape { sample_bytes: 2, ..tile.shape });
    let mut offsets = BitWriter::appending(Vec::with_capacity(tile.shape.bytes() + 8));
    for (row, bins) in tile.rows.iter().zip(bins.rows_mut()) {
        for (sample, bin) in row.as_chunks::<N>().0.iter().zip(bins.as_chunks_mut().0) {
            let key = order.key(load(sample));
            let segment = binning.segment(key);
            *bin = segment.bin(key).to_le_bytes();
            put_bits(&mut offsets, key - segment.start, segment.shift);
        }
    }
    let offsets = offsets.finish();
    MODE.write(out, |fields| {
        write_segments(order, &binning.segments, fields);
        put(fields, offsets.len() as u32, 8);
    });
    out.extend(offsets);
    bins
}

fn write_segments(order: Order, segments: &[Segment], fields: &mut BitWriter) {
    order.write(fields);
    put(fields, segments.len() as u32 - 1, 4);
    let mut end = 0;
    for segment in segments {
        fields.write(u32::from(segment.start != end), 1);
        if segment.start != end {
            put_bits(fields, segment.start, order.bits);
        }
        fields.write(segment.shift, 7);
        put(fields, segment.bins - 1, 4);
        end = segment.key(segment.first_bin + segment.bins);
    }
}

/// The order, the segments, and for each bin the place of its segment.
fn read_segments(fields: &mut BitReader, sample_bytes: usize) -> Result<(Order, Vec<Segment>, Vec<u16>)> {
    let order = Order::read(fields, sample_bytes)?;
    let (mut segments, mut owners, mut end) = (Vec::new(), Vec::new(), 0);
    for place in 0..=get(fields, 4) {
        let start = if fields.read(1) == 1 { get_bits(fields, order.bits) } else { end };
        let (shift, bins) = (fields.read(7), get(fields, 4).saturating_add(1));
        let segment = Segment { start, shift, first_bin: owners.len() as u32, bins };
        if shift > order.bits || bins > MOST_BINS - segment.first_bin {
            return Err(Error::damaged("the bins are out of range"));
        }
        owners.resize(owners.len() + bins as usize, place as u16);
        end = segment.key(segment.first_bin + bins);
        segments.push(segment);
    }
    Ok((order, segments, owners))
}

/// The `count` bits from `position` on, with zeros past the end. A [`BitReader`] would branch on when to refill.
#[inline(always)]
fn offset_at<const N: usize>(offsets: &[u8], position: usize, count: u32) -> u64 {
    let word_at = |byte: usize| match offsets.get(byte..byte + 8).and_then(<[u8]>::first_chunk) {
        Some(&word) => u64::from_be_bytes(word),
        None => {
            (byte..byte + 8).fold(0, |word, at| word << 8 | offsets.get(at).copied().map_or(0, u64::from))
        }
    };
    let (byte, used) = (position / 8, position as u32 % 8);
    if N == 4 {
        return (word_at(byte) << used) >> 1 >> (63 - count);
    }
    (word_at(byte) << used | word_at(byte + 8) >> 1 >> (63 - used)).unbounded_shr(64 - count)
}

fn undo<const N: usize>(
    bytes: &[u8],
    tile: TileMut,
    mut ledger: Option<&mut Ledger>,
    inner: Inner,
) -> Result<()> {
    let (((order, segments, owners), len), rest) =
        read_fields(bytes, |fields| Ok((read_segments(fields, N)?, get(fields, 8) as usize)))?;
    let (offsets, rest) =
        rest.split_at_checked(len).ok_or_else(|| Error::damaged("the offsets end early"))?;
    let shape = Shape { sample_bytes: 2, ..tile.shape };
    let bins = Buffer::decoded(shape, |bins| inner(rest, bins, ledger.as_deref_mut()))?;
    let segment_of = |bin: u16| match owners.get(usize::from(bin)) {
        Some(&owner) => Ok(segments[usize::from(owner)]),
        None => Err(Error::damaged("a sample is past the last bin")),
    };

    let mut position = 0;
    for (row, bins) in tile.rows.iter_mut().zip(bins.rows()) {
        for (sample, &bin) in row.as_chunks_mut::<N>().0.iter_mut().zip(bins.as_chunks().0) {
            let bin = u16::from_le_bytes(bin);
            let segment = segment_of(bin)?;
            let offset = offset_at::<N>(offsets, position, segment.shift);
            position += segment.shift as usize;
            *sample = store(order.sample(segment.key(bin.into()).wrapping_add(offset)));
        }
    }
    if position.div_ceil(8) != len {
        return Err(Error::damaged("the offsets do not end with the tile"));
    }
    let Some(ledger) = ledger else { return Ok(()) };
    let mut channels = vec![0.0; shape.channels];
    for (at, &bin) in bins.bytes.as_chunks().0.iter().enumerate() {
        let bits = segment_of(u16::from_le_bytes(bin))?.shift;
        ledger.pixels[at / shape.channels] += bits as f32;
        channels[at % shape.channels] += f64::from(bits);
    }
    for (channel, bits) in channels.into_iter().enumerate() {
        let plane = ledger.planes.keys().flatten().find(|plane| plane.channel == channel).copied();
        ledger.planes.entry(plane).or_insert(Tally { count: ledger.pixels.len() as u64, bits: 0.0 }).bits +=
            bits;
    }
    Ok(())
}
