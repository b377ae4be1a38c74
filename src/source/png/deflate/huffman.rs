//! Deflate's prefix codes, and the bits that they are written to.

use std::{cmp::Reverse, collections::BinaryHeap};

/// Bits, lowest first, in a buffer that is large enough for them and eight bytes more.
pub(super) struct Bits<'a> {
    bytes: &'a mut [u8],
    len: usize,
    pending: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, len: 0, pending: 0, count: 0 }
    }

    /// Appends a code. Up to 56 bits may be appended between flushes.
    #[inline(always)]
    pub(super) fn add(&mut self, (value, count): Code) {
        self.pending |= u64::from(value) << self.count;
        self.count += u32::from(count);
    }

    #[inline(always)]
    pub(super) fn flush(&mut self) {
        self.bytes[self.len..self.len + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.len += self.count as usize / 8;
        self.pending >>= self.count & !7;
        self.count &= 7;
    }

    #[inline(always)]
    pub(super) fn put(&mut self, code: Code) {
        self.add(code);
        self.flush();
    }

    /// Ends on a byte boundary, by an empty stored block, and gives the number of bytes.
    pub(super) fn finish(mut self) -> usize {
        self.put((0, 3));
        self.put((0, (8 - self.count as u16) % 8));
        self.put((0, 16));
        self.put((0xffff, 16));
        self.len
    }
}

/// Bits in the order in which they are written, and how many.
pub(super) type Code = (u16, u16);

/// A complete canonical code for symbols with these counts, no word of it longer than `limit`.
pub(super) fn codes<const N: usize>(mut counts: [u32; N], limit: u16) -> [Code; N] {
    if counts.iter().filter(|&&count| count > 0).count() < 2 {
        counts[..2].iter_mut().for_each(|count| *count += 1);
    }
    let lengths = loop {
        let lengths = depths(&counts);
        if lengths.iter().all(|&length| length <= limit) {
            break lengths;
        }
        // Flattening the counts shortens the longest words.
        counts = counts.map(|count| count.div_ceil(2));
    };
    let (mut codes, mut next) = ([(0, 0); N], 0u32);
    for length in 1..=limit {
        next <<= 1;
        for (code, _) in codes.iter_mut().zip(lengths).filter(|&(_, own)| own == length) {
            *code = ((next.reverse_bits() >> (32 - length)) as u16, length);
            next += 1;
        }
    }
    codes
}

/// Each symbol's depth in Huffman's tree, or zero if it is unused.
fn depths<const N: usize>(counts: &[u32; N]) -> [u16; N] {
    let used = counts.iter().copied().zip(0..).filter(|&(count, _)| count > 0);
    let mut heap: BinaryHeap<_> = used.map(Reverse).collect();
    let mut parents = vec![None; N];
    while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
        let node = parents.len();
        (parents[a.1], parents[b.1]) = (Some(node), Some(node));
        parents.push(None);
        heap.push(Reverse((a.0 + b.0, node)));
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len()).rev() {
        depths[node] = parents[node].map_or(0, |parent: usize| depths[parent] + 1);
    }
    std::array::from_fn(|symbol| depths[symbol])
}

/// Starts a block that has codes of its own.
pub(super) fn block_header(symbols: &[Code; 286], distances: &[Code; 30], bits: &mut Bits) {
    const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
    let lengths: Vec<u16> = symbols.iter().chain(distances).map(|code| code.1).collect();
    let mut steps: Vec<(usize, Code)> = Vec::new();
    for run in lengths.chunk_by(|a, b| a == b) {
        let mut left = run.len() as u16;
        while left > 0 {
            let (symbol, extra, taken) = match (run[0], left) {
                (0, 11..) => (18, (left.min(138) - 11, 7), left.min(138)),
                (0, 3..) => (17, (left - 3, 3), left),
                (_, 3..) if usize::from(left) < run.len() => (16, (left.min(6) - 3, 2), left.min(6)),
                (length, _) => (length.into(), (0, 0), 1),
            };
            steps.push((symbol, extra));
            left -= taken;
        }
    }
    let mut counts = [0; 19];
    steps.iter().for_each(|&(symbol, _)| counts[symbol] += 1);
    let codes = codes(counts, 7);
    // Not the last block, dynamic codes, and the full size of all three alphabets.
    [(0b100, 3), (29, 5), (29, 5), (15, 4)].into_iter().for_each(|field| bits.put(field));
    ORDER.into_iter().for_each(|symbol| bits.put((codes[symbol].1, 3)));
    for (symbol, extra) in steps {
        bits.add(codes[symbol]);
        bits.put(extra);
    }
}
