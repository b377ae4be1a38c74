//! How often and how fast the literals' weights learn.

/// Literals at the start of a tile that are all learned from: more suit an odd icon, and take longer.
const EAGER: u32 = 256;

pub struct Schedule {
    literals: u32,
    thorough: bool,
}

impl Schedule {
    /// A `thorough` schedule learns from every literal.
    pub fn new(thorough: bool) -> Self {
        Self { literals: 0, thorough }
    }

    /// Counts a literal. If it is one to learn from, gives a factor on the rates that falls from 2 to 1.
    ///
    /// After the first, one in every `interval` is learned from. An even one would see only half of a dither pattern.
    #[inline(always)]
    pub fn next(&mut self, interval: u32) -> Option<f32> {
        self.literals += 1;
        let learns = self.thorough || self.literals < EAGER || self.literals.is_multiple_of(interval);
        learns.then(|| 1.0 + EAGER as f32 / (EAGER + self.literals) as f32)
    }
}
