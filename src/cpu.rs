//! Which form of the kernels runs. All forms give the same bytes.

/// A choice among the forms of a kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// The best vector instructions of this CPU, found at run time.
    #[default]
    Native,
    /// Portable vector code, on the instructions that every CPU of the architecture has.
    Portable,
    /// The plain scalar reference.
    Scalar,
}
