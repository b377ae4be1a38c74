//! Codes wide samples by their ranks among the values in use, where those are few.

use super::buffer::{Buffer, load, probe, store};
use super::ordered::Order;
use super::wrapper::{Inner, Wrapper, get_bits, put_bits, read_fields};
use crate::bits::{BitReader, BitWriter};
use crate::codec::entropy::scalars::{get, put};
use crate::codec::ledger::Ledger;
use crate::codec::tile::{Shape, Tile, TileMut};
use crate::types::Number;
use crate::{Error, Result};

pub static MODE: Wrapper = Wrapper {
    code: 20,
    name: "ranks",
    supports: |shape| shape.sample_bytes > 2,
    undo: |bytes, tile, ledger, inner| match tile.shape.sample_bytes {
        4 => undo::<4>(bytes, tile, ledger, inner),
        _ => undo::<8>(bytes, tile, ledger, inner),
    },
};

const MOST_VALUES: usize = 1 << 16;
/// Each value must stand for this many samples on average, or the list of values costs more than it saves.
const LEAST_USES: usize = 4;
/// Samples that are probed for repeats. Among [`MOST_VALUES`] values, they hold 32 by chance.
const PROBES: usize = 2048;
/// With fewer repeated values than this among all those probes, the tile is not even scanned.
const LEAST_REPEATS: usize = 8;
/// Slots that a search may pass, so that values made to collide cannot make it slow.
const LONGEST_SEARCH: usize = 128;

/// Numbers the values of a tile in the order in which they first come.
struct Values {
    list: Vec<u64>,
    /// A hash table of numbers plus one, which is at most a quarter full.
    slots: Vec<u32>,
    most: usize,
}

impl Values {
    fn new(most: usize) -> Self {
        Self { list: Vec::new(), slots: vec![0; (4 * most).next_power_of_two()], most }
    }

    /// The number of a value, unless there are too many.
    #[inline(always)]
    fn number(&mut self, value: u64) -> Option<u16> {
        let mask = self.slots.len() - 1;
        let hash = (value ^ value >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let first = (hash >> (mask as u64).leading_zeros()) as usize;
        for slot in first..first + LONGEST_SEARCH {
            match self.slots[slot & mask].checked_sub(1) {
                Some(number) if self.list[number as usize] == value => return Some(number as u16),
                Some(_) => {}
                None if self.list.len() == self.most => break,
                None => {
                    self.list.push(value);
                    self.slots[slot & mask] = self.list.len() as u32;
                    return Some((self.list.len() - 1) as u16);
                }
            }
        }
        None
    }
}

fn has_repeats<const N: usize>(tile: Tile) -> bool {
    let mut probes: Vec<_> = probe::<N>(tile, PROBES).into_iter().map(|[sample, ..]| sample).collect();
    probes.sort_unstable();
    let runs = || probes.chunk_by(u64::eq);
    runs().count() < PROBES / 2 || runs().filter(|run| run.len() > 1).count() >= LEAST_REPEATS
}

fn rank_shape(shape: Shape, values: usize) -> Shape {
    Shape { sample_bytes: if values <= 256 { 1 } else { 2 }, ..shape }
}

pub fn apply<const N: usize>(tile: Tile, number: Number, out: &mut Vec<u8>) -> Option<Buffer> {
    if !has_repeats::<N>(tile) {
        return None;
    }
    let count = tile.shape.bytes() / N;
    let mut values = Values::new((count / LEAST_USES).clamp(1, MOST_VALUES));
    let mut numbers = vec![0; count];
    for (row, numbers) in tile.rows.iter().zip(numbers.chunks_exact_mut(count / tile.shape.height)) {
        for (sample, number) in row.as_chunks::<N>().0.iter().zip(numbers) {
            *number = values.number(load(sample))?;
        }
    }
    let order = Order::fitting(number, N, values.list.iter().fold(0, |used, value| used | value));
    let mut sorted: Vec<_> = values.list.iter().map(|&value| order.key(value)).zip(0..=u16::MAX).collect();
    sorted.sort_unstable_by_key(|&(key, _)| key);
    let mut ranks = vec![0; sorted.len()];
    sorted.iter().zip(0..=u16::MAX).for_each(|(&(_, number), rank)| ranks[usize::from(number)] = rank);
    MODE.write(out, |fields| write_keys(order, &Vec::from_iter(sorted.iter().map(|&(key, _)| key)), fields));

    let shape = rank_shape(tile.shape, sorted.len());
    let ranks = numbers.iter().map(|&number| ranks[usize::from(number)]);
    let bytes = match shape.sample_bytes {
        1 => ranks.map(|rank| rank as u8).collect(),
        _ => Vec::from_iter(ranks.map(u16::to_le_bytes)).into_flattened(),
    };
    Some(Buffer { shape, bytes })
}

/// Writes rising keys by their steps. Neighbouring steps are of much the same length.
fn write_keys(order: Order, keys: &[u64], fields: &mut BitWriter) {
    order.write(fields);
    fields.write(keys.len() as u32 - 1, 16);
    put_bits(fields, keys[0], order.bits);
    let mut last = 0;
    for step in keys.windows(2).map(|pair| pair[1] - pair[0]) {
        let length = step.ilog2();
        put(fields, if length > last { 2 * (length - last) - 1 } else { 2 * (last - length) }, 0);
        put_bits(fields, step, length);
        last = length;
    }
}

/// The samples that [`write_keys`] listed.
fn read_values<const N: usize>(fields: &mut BitReader) -> Result<Vec<[u8; N]>> {
    let order = Order::read(fields, N)?;
    let (steps, mut key, mut length) = (fields.read(16), get_bits(fields, order.bits), 0u32);
    let mut values = vec![store(order.sample(key))];
    for _ in 0..steps {
        let change = get(fields, 0);
        length = if change % 2 == 1 { length + change.div_ceil(2) } else { length.wrapping_sub(change / 2) };
        if length >= order.bits {
            return Err(Error::damaged("the list of values is out of range"));
        }
        key = key.wrapping_add(1 << length | get_bits(fields, length));
        values.push(store(order.sample(key)));
    }
    Ok(values)
}

fn undo<const N: usize>(
    bytes: &[u8],
    tile: TileMut,
    ledger: Option<&mut Ledger>,
    inner: Inner,
) -> Result<()> {
    let (values, rest) = read_fields(bytes, read_values::<N>)?;
    let ranks = Buffer::decoded(rank_shape(tile.shape, values.len()), |ranks| inner(rest, ranks, ledger))?;
    let look_up = if ranks.shape.sample_bytes == 1 { look_up::<1, N> } else { look_up::<2, N> };
    let all_known = tile.rows.iter_mut().zip(ranks.rows()).all(|(row, ranks)| look_up(ranks, &values, row));
    all_known.then_some(()).ok_or_else(|| Error::damaged("a rank is past the list of values"))
}

/// Fills a row from ranks of `R` bytes, and says whether each had a value.
fn look_up<const R: usize, const N: usize>(ranks: &[u8], values: &[[u8; N]], row: &mut [u8]) -> bool {
    let mut pairs = row.as_chunks_mut().0.iter_mut().zip(ranks.as_chunks::<R>().0);
    pairs.all(|(sample, rank)| values.get(load(rank) as usize).map(|value| *sample = *value).is_some())
}
