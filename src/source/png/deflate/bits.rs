//! Deflate's bits, lowest first.

/// Bits in the order in which they are written, and how many.
pub(super) type Code = (u16, u16);

/// Bits that do not fill a byte yet.
#[derive(Clone, Copy, Default)]
pub(super) struct Pending {
    pub bits: u64,
    pub count: u32,
}

/// Writes to a buffer that is large enough for all the bits and eight bytes more.
pub(super) struct Bits<'a> {
    bytes: &'a mut [u8],
    len: usize,
    pending: Pending,
}

impl<'a> Bits<'a> {
    /// The most bits that one call may append.
    pub(super) const MOST: u32 = 56;

    pub(super) fn new(bytes: &'a mut [u8], pending: Pending) -> Self {
        Self { bytes, len: 0, pending }
    }

    #[inline(always)]
    pub(super) fn put_joined(&mut self, (value, count): (u64, u32)) {
        let (bits, count) = (self.pending.bits | value << self.pending.count, self.pending.count + count);
        self.bytes[self.len..self.len + 8].copy_from_slice(&bits.to_le_bytes());
        self.len += count as usize / 8;
        self.pending = Pending { bits: bits.wrapping_shr(count & !7), count: count & 7 };
    }

    /// Appends several codes. Joining them first keeps all but one shift off the path between two writes.
    #[inline(always)]
    pub(super) fn put<const N: usize>(&mut self, codes: [Code; N]) {
        let (mut value, mut count) = (0u64, 0u32);
        for &(bits, len) in &codes {
            (value, count) = (value | u64::from(bits).wrapping_shl(count), count.wrapping_add(len.into()));
        }
        self.put_joined((value, count));
    }

    /// The number of whole bytes written, and the bits after them.
    pub(super) fn finish(self) -> (usize, Pending) {
        (self.len, self.pending)
    }
}
