//! A context's distribution of Golomb quotients: built in, or measured and sent where that pays.

use super::scalars::{get, length, put};
use crate::bits::{BitReader, BitWriter};
use crate::codec::linear::context::{centre, rice_parameter};
use crate::golomb::{unzigzag, zigzag};
use crate::{Error, Result};

/// Frequencies sum to 2 to this power. One more bit saves 0.15% and slows decoding by a sixth.
pub const PRECISION: u32 = 11;
const TOTAL: u32 = 1 << PRECISION;
/// Quotients that a table can name. Its last symbol is an escape for itself and all above.
pub const SYMBOLS: usize = 128;
/// The exponential-Golomb order of an escape.
pub const ESCAPE_ORDER: u32 = 2;
/// A count is sent as its square root times this, in which scale its noise is even. Higher is more
/// exact and dearer.
const ROOT_SCALE: f32 = 0.6;
/// The largest root: finer steps are lost in the frequencies' rounding.
const TOP_ROOT: u32 = 120;

/// How often each quotient occurs. The last entry counts all above it too.
pub type Counts = [u32; SYMBOLS];

/// The frequencies of one context's symbols.
pub struct Table {
    /// They sum to 2 to the power [`PRECISION`].
    pub frequencies: Counts,
    /// The escape symbol. None above it has a frequency.
    pub escape: usize,
}

/// The shape that a context's distribution is expected to have: Student's t with five degrees of freedom.
pub struct Prior {
    /// The square root of each quotient's density, at least 1.
    roots: Counts,
}

impl Prior {
    /// The prior of a live context.
    pub fn new(context: usize, [offset, factor, least_variance]: [f32; 3]) -> Self {
        let (activity, fraction) = centre(context);
        let scale = (activity - offset).max(0.0) * factor;
        let spread = 5.0 * (scale * scale + least_variance);
        let width = (1 << rice_parameter(context as i32)) as f32;
        let roots = std::array::from_fn(|q| {
            let distance = if width > 1.0 {
                (q as i32 as f32 + 0.5) * width / 2.0
            } else {
                unzigzag(q as u32) as f32 + fraction
            };
            let t = spread / (spread + distance * distance);
            (t * t.sqrt() * 2048.0) as u32 + 1
        });
        Self { roots }
    }

    /// The built-in table.
    fn table(&self) -> Table {
        let mut weights = self.roots.map(|root| root * root);
        let total: u32 = weights.iter().sum();
        let escape = weights.iter().position(|&weight| weight < total / TOTAL).unwrap_or(SYMBOLS - 1).max(3);
        weights[escape] = weights[escape..].iter().sum();
        Table::new(&weights[..=escape])
    }

    /// The next root of a sent table, as the prior continues the last two.
    fn expect(&self, roots: &[u32]) -> i32 {
        let (at, from) = (roots.len(), roots.len().saturating_sub(2));
        let (sent, prior): (u32, u32) = (roots[from..].iter().sum(), self.roots[from..at].iter().sum());
        (sent * self.roots[at] + prior / 2).checked_div(prior).unwrap_or(0).min(TOP_ROOT) as i32
    }

    /// The values that describe a table with these roots, each with its code's order.
    fn fields(&self, roots: &[u32]) -> impl Iterator<Item = (u32, u32)> {
        let misses =
            (0..roots.len()).map(|i| (zigzag(roots[i] as i32 - self.expect(&roots[..i])), root_order(i)));
        [(roots.len() as u32 - 1, 3)].into_iter().chain(misses)
    }

    /// Writes and returns the cheaper table for `counts`: the built-in one or its own.
    pub fn choose(&self, counts: &Counts, side: &mut BitWriter) -> Table {
        let built_in = self.table();
        let total: u32 = counts.iter().sum();
        // A symbol rarer than the least frequency is better off behind the escape.
        let rare = (total / TOTAL / 2).max(1);
        let escape =
            counts.iter().rposition(|&count| count > rare).map_or(1, |last| last + 1).min(SYMBOLS - 1);
        let mut merged = counts[..=escape].to_vec();
        merged[escape] = counts[escape..].iter().sum();
        let largest = merged.iter().max().map_or(0.0, |&count| (count as f32).sqrt());
        let scale = ROOT_SCALE.min(TOP_ROOT as f32 / largest.max(1.0));
        let roots: Vec<u32> = merged
            .iter()
            .map(|&count| (((count as f32).sqrt() * scale + 0.5) as u32).max(count.min(1)))
            .collect();
        let description: u32 = self.fields(&roots).map(|(value, order)| length(value, order)).sum();
        let own = Table::from_roots(&roots)
            .filter(|own| own.cost(counts) + (u64::from(description) << 16) < built_in.cost(counts));
        side.write(own.is_some().into(), 1);
        if own.is_some() {
            self.fields(&roots).for_each(|(value, order)| put(side, value, order));
        }
        own.unwrap_or(built_in)
    }

    /// Reads what [`Prior::choose`] wrote.
    pub fn read(&self, side: &mut BitReader) -> Result<Table> {
        if side.read(1) == 0 {
            return Ok(self.table());
        }
        let bad = || Error::damaged("a frequency table is out of range");
        let mut roots = Vec::new();
        let escape = Some(get(side, 3) as usize).filter(|&escape| escape < SYMBOLS).ok_or_else(bad)?;
        for i in 0..=escape {
            let root = unzigzag(get(side, root_order(i))).wrapping_add(self.expect(&roots)) as u32;
            roots.push(Some(root).filter(|&root| root <= TOP_ROOT).ok_or_else(bad)?);
        }
        Table::from_roots(&roots).ok_or_else(bad)
    }
}

/// The first roots are large and miss by more.
fn root_order(symbol: usize) -> u32 {
    [5, 2, 1].get(symbol).copied().unwrap_or(0)
}

impl Table {
    /// The table of idle lanes: always 0.
    pub fn idle() -> Self {
        Self::new(&[1, 0])
    }

    fn from_roots(roots: &[u32]) -> Option<Self> {
        roots
            .iter()
            .any(|&root| root > 0)
            .then(|| Self::new(&roots.iter().map(|root| root * root).collect::<Vec<_>>()))
    }

    /// Scales `weights`, of which the last is the escape's. A weight above zero keeps a frequency.
    fn new(weights: &[u32]) -> Self {
        let total: u64 = weights.iter().map(|&weight| u64::from(weight)).sum();
        let mut frequencies = [0; SYMBOLS];
        for (frequency, &weight) in frequencies.iter_mut().zip(weights) {
            *frequency = ((((u64::from(weight) << PRECISION) + total / 2) / total) as u32).max(weight.min(1));
        }
        // What rounding left over goes to the first of the largest, or comes from it, at most half at a time.
        loop {
            let sum: u32 = frequencies.iter().sum();
            let largest = (0..weights.len()).rev().max_by_key(|&symbol| frequencies[symbol]).unwrap_or(0);
            if sum <= TOTAL {
                frequencies[largest] += TOTAL - sum;
                return Self { frequencies, escape: weights.len() - 1 };
            }
            frequencies[largest] -= (sum - TOTAL).min(frequencies[largest] / 2);
        }
    }

    /// The bits that `counts` take, times 2¹⁶.
    fn cost(&self, counts: &Counts) -> u64 {
        let bits = |q: usize| {
            let escape = q.checked_sub(self.escape).map_or(0, |rest| length(rest as u32, ESCAPE_ORDER));
            ((PRECISION + escape) << 16) - LOG2[self.frequencies[q.min(self.escape)] as usize]
        };
        (0..SYMBOLS).filter(|&q| counts[q] > 0).map(|q| u64::from(counts[q]) * u64::from(bits(q))).sum()
    }
}

/// Base-2 logarithms times 2¹⁶, found by squaring so that no maths library sways the encoder's choices.
static LOG2: [u32; TOTAL as usize + 1] = {
    let mut logs = [0; TOTAL as usize + 1];
    let mut n = 1;
    while n < logs.len() {
        let (mut log, mut rest, mut bit) = (n.ilog2(), (n as u64) << (30 - n.ilog2()), 0);
        while bit < 16 {
            rest = (rest * rest) >> 30;
            let doubled = (rest >> 31) as u32;
            log = 2 * log + doubled;
            rest >>= doubled;
            bit += 1;
        }
        logs[n] = log;
        n += 1;
    }
    logs
};
