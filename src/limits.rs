//! The bounds that keep any formula from exhausting its host. `docs/limits.md` lists them for users.

/// Bytes of formula text.
pub(crate) const SOURCE_BYTES: usize = 4 << 20;

/// Characters in a FreeBASIC name or number, which is read again wherever its function is inlined.
pub(crate) const WORD_BYTES: usize = 1024;

/// Bits in an integer that is worked out from literals, in a language where those have any size.
pub(crate) const WHOLE_NUMBER_BITS: u64 = 4096;

/// Operands inside operands: parentheses, calls, prefix operators and right-grouped powers.
pub(crate) const NESTING: usize = 2_000;

/// The depth of the walk over a tree, which also descends through inlined functions.
pub(crate) const LOWERING_DEPTH: usize = 30_000;

/// Inputs of one formula.
pub(crate) const INPUTS: usize = 100_000;

/// Operations in one compiled formula.
pub(crate) const OPERATIONS: usize = 4 << 20;

/// Steps that compiling may take. It grows in step with the text, so that a short formula whose
/// functions expand exponentially is stopped quickly.
pub(crate) fn compile_steps(source_bytes: usize) -> usize {
    (2 << 20) + 32 * source_bytes
}

/// Elements of one array, and of all array inputs together.
pub(crate) const ARRAY_ELEMENTS: usize = 1 << 24;

/// Bytes in one string.
pub(crate) const STRING_BYTES: usize = 16 << 20;

/// Bytes in all the strings that one evaluation makes.
pub(crate) const STORE_BYTES: usize = 256 << 20;

/// Bytes that pointers can reach at once in one evaluation, and bytes in one variable.
pub(crate) const MEMORY_BYTES: usize = 64 << 20;

/// Blocks of memory that one evaluation allocates, freed or not.
pub(crate) const MEMORY_BLOCKS: usize = 2 << 20;

/// Steps of one evaluation, unless the host says otherwise. A step is about four operations of a loop,
/// one of a called function, or 64 bytes of text or memory handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MaxSteps(pub u64);

impl Default for MaxSteps {
    fn default() -> MaxSteps {
        MaxSteps(50_000_000)
    }
}

/// Calls in progress at once.
pub(crate) const CALL_DEPTH: usize = 10_000;

/// Values held by all the calls in progress.
pub(crate) const FRAME_WORDS: usize = 16 << 20;

/// Runs one level of a bounded recursion, on a fresh stack segment if this thread's is nearly spent.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
