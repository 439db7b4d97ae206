//! Calls a routine for a block of rows.

use smallvec::SmallVec;

use super::scan;
use super::{Call, Routine, Store, Ty, Word};

/// The arguments and the results of a routine for many rows, one word to a row in each column.
pub(crate) struct Block<'a> {
    pub store: &'a mut Store,
    pub args: &'a [&'a [Word]],
    pub out: &'a mut [Word],
}

/// A way to compute a routine for a whole block that beats calling it for each row. It may decline, and
/// must where a row would fail.
pub(crate) type Shortcut = fn(&mut Block) -> bool;

impl Block<'_> {
    /// The value of an argument, if it is the same in every row.
    #[inline(always)]
    pub fn uniform(&self, index: usize) -> Option<Word> {
        let column = self.args[index];
        (column.iter().fold(0, |differences, word| differences | (word ^ column[0])) == 0)
            .then_some(column[0])
    }

    /// Computes each row from one of its arguments.
    #[inline(always)]
    pub fn map(&mut self, index: usize, compute: impl Fn(&Store, Word) -> Word) -> bool {
        let store = &*self.store;
        self.out
            .iter_mut()
            .zip(self.args[index])
            .for_each(|(out, &arg)| *out = compute(store, arg));
        true
    }

    /// Computes each row from its first two arguments, after `prepare` has had each of them. It has a
    /// constant only once.
    #[inline(always)]
    pub fn zip<T: Copy>(
        &mut self,
        prepare: impl Fn(&Store, Word) -> T,
        compute: impl Fn(&Store, T, T) -> Word,
    ) -> bool {
        if let Some(b) = self.uniform(1).map(|b| prepare(self.store, b)) {
            return self.map(0, |store, a| compute(store, prepare(store, a), b));
        }
        let store = &*self.store;
        for ((out, &a), &b) in self.out.iter_mut().zip(self.args[0]).zip(self.args[1]) {
            *out = compute(store, prepare(store, a), prepare(store, b));
        }
        true
    }
}

impl Routine {
    /// Computes the rows where `guard` is not 0, and reports those that fail or that might when
    /// evaluated alone. The others get 0.
    pub fn call_block(&self, mut block: Block, guard: &[u8], mut failed: impl FnMut(usize)) {
        /// With fewer than one row in so many reached, a shortcut wastes more than it saves.
        const SPARSEST: usize = 8;
        let reached =
            vectorised(|| guard.iter().map(|&holds| u32::from(holds)).sum::<u32>()) as usize;
        if reached == 0 || block.store.spend(self.most_steps(block.args)).is_err() {
            block.out.fill(0);
            return (0..guard.len()).filter(|&row| guard[row] != 0).for_each(failed);
        }
        let shortcut = self.shortcut.filter(|_| reached * SPARSEST >= guard.len());
        if !shortcut.is_some_and(|shortcut| shortcut(&mut block)) {
            match *block.args {
                [a] => self.call_rows(&mut block, guard, |row| [a[row]], failed),
                [a, b] => self.call_rows(&mut block, guard, |row| [a[row], b[row]], failed),
                [a, b, c] => {
                    self.call_rows(&mut block, guard, |row| [a[row], b[row], c[row]], failed)
                }
                ref columns => {
                    let words = |row| columns.iter().map(|column| column[row]).collect();
                    self.call_rows::<SmallVec<[Word; 8]>>(&mut block, guard, words, &mut failed);
                }
            }
        } else if reached < guard.len() {
            let rows = block.out.iter_mut().zip(guard);
            vectorised(|| rows.for_each(|(out, &holds)| *out &= Word::from(holds).wrapping_neg()));
        }
    }

    /// No row takes more steps than this.
    fn most_steps(&self, args: &[&[Word]]) -> u64 {
        let longest = |texts: &[Word]| texts.iter().map(|&text| scan::len(text) as u32).max();
        let texts = args.iter().enumerate().filter(|&(index, _)| self.param(index) == Ty::Text);
        let lengths = texts.filter_map(|(_, texts)| vectorised(|| longest(texts)));
        Routine::steps_for(lengths.map(u64::from).sum())
    }

    #[inline(always)]
    fn call_rows<Words: AsRef<[Word]>>(
        &self,
        Block { store, out, .. }: &mut Block,
        guard: &[u8],
        words: impl Fn(usize) -> Words,
        mut failed: impl FnMut(usize),
    ) {
        for (row, (out, &holds)) in out.iter_mut().zip(guard).enumerate() {
            let run = || (self.run)(&mut Call { store, args: words(row).as_ref() });
            *out = (holds != 0).then(run).unwrap_or(Ok(0)).unwrap_or_else(|_| {
                failed(row);
                0
            });
        }
    }
}

/// Runs `work`, compiled for the widest vectors that this CPU has.
///
/// A loop in it is vectorised only if it has its operands by value. The compiler has to assume that a store
/// may change whatever the closure reaches through a reference.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        use crate::math::{Level, level};

        #[target_feature(enable = "avx2,fma")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: The level is never above what the CPU has.
        unsafe {
            match level() {
                Level::Avx512 => return with_avx512(work),
                Level::Avx2 => return with_avx2(work),
                _ => {}
            }
        }
    }
    work()
}
