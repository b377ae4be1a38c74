//! Deflate's prefix codes, and the bits that they are written to.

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

    /// Appends three codes. Joining them first keeps them off the path from one flush to the next.
    #[inline(always)]
    pub(super) fn add_three(&mut self, [a, b, c]: [Code; 3]) {
        let joined = u64::from(a.0) | (u64::from(b.0) | u64::from(c.0) << b.1) << a.1;
        self.pending |= joined << self.count;
        self.count += u32::from(a.1 + b.1 + c.1);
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
    let mut next = [0u32; 17];
    lengths.iter().filter(|&&length| length > 0).for_each(|&length| next[usize::from(length) + 1] += 1);
    // From the number of words one bit shorter, the first word of each length.
    (2..next.len()).for_each(|length| next[length] = (next[length - 1] + next[length]) << 1);
    lengths.map(|length| {
        let word = &mut next[usize::from(length)];
        *word += 1;
        (((*word - 1).reverse_bits().unbounded_shr(32 - u32::from(length))) as u16, length)
    })
}

/// Each symbol's depth in Huffman's tree, or zero if it is unused.
fn depths<const N: usize>(counts: &[u32; N]) -> [u16; N] {
    let used = counts.iter().zip(0..).filter(|&(&count, _)| count > 0);
    let mut leaves: Vec<u64> = used.map(|(&count, symbol)| u64::from(count) << 16 | symbol).collect();
    leaves.sort_unstable();
    // Joined nodes come in order of weight too, so the lightest node is at the front of one of two queues.
    let mut weights: Vec<u64> = leaves.iter().map(|leaf| leaf >> 16).collect();
    let (mut parents, mut leaf, mut joined) = (vec![0; 2 * leaves.len() - 1], 0, leaves.len());
    for parent in leaves.len()..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let is_leaf =
                leaf < leaves.len() && weights.get(joined).is_none_or(|&other| weights[leaf] <= other);
            let front = if is_leaf { &mut leaf } else { &mut joined };
            (parents[*front], weight) = (parent, weight + weights[*front]);
            *front += 1;
        }
        weights.push(weight);
    }
    let (mut of_node, mut of_symbol) = (vec![0; parents.len()], [0; N]);
    (0..parents.len() - 1).rev().for_each(|node| of_node[node] = of_node[parents[node]] + 1);
    leaves.iter().zip(of_node).for_each(|(&leaf, depth)| of_symbol[usize::from(leaf as u16)] = depth);
    of_symbol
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
