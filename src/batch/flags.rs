//! Columns of Booleans, a byte each, as a block has them for its nulls and for the rows that it drops.

use bytemuck::{Pod, cast_slice_mut};

use crate::interp::block::vectorised;
use crate::ir::Ty;
use crate::runtime::Bits;

pub(super) fn any(flags: &[u8]) -> bool {
    vectorised(
        #[inline(always)]
        || flags.iter().fold(0, |any, flag| any | flag) != 0,
    )
}

#[inline(always)]
pub(super) fn count(flags: &[u8]) -> usize {
    // A sum of 128 flags fits a byte, so the additions can be a byte wide.
    flags
        .chunks(128)
        .map(|part| usize::from(part.iter().fold(0u8, |sum, &flag| sum.wrapping_add(flag))))
        .sum()
}

/// The rows whose flags are set.
pub(super) fn rows(flags: &[u8]) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(1, flags)
}

/// Sets the flags that are set in `others`.
pub(super) fn include(flags: &mut [u8], others: &[u8]) {
    vectorised(
        #[inline(always)]
        || flags.iter_mut().zip(others).for_each(|(flag, other)| *flag |= other),
    );
}

/// Reads a flag from each bit of a bitmap in Arrow's layout, from the bit `start` on.
pub(super) fn unpack(bitmap: &[u8], start: usize, is_inverted: bool, flags: &mut [u8]) {
    /// The flags of each byte.
    static FLAGS: [[u8; 8]; 256] = {
        let (mut table, mut bit) = ([[0; 8]; 256], 0);
        while bit < 8 * 256 {
            table[bit / 8][bit % 8] = (bit / 8) as u8 >> (bit % 8) & 1;
            bit += 1;
        }
        table
    };
    let (bitmap, shift, inversion) = (&bitmap[start / 8..], start % 8, u8::from(is_inverted));
    // A window of 8 bytes must lie inside the bitmap, so the last rows are read one by one.
    let mut done = 0;
    let windows = bitmap.array_windows::<8>().step_by(4);
    for (group, window) in flags.as_chunks_mut::<32>().0.iter_mut().zip(windows) {
        let bits =
            (u64::from_le_bytes(*window) >> shift) as u32 ^ u32::from(inversion).wrapping_neg();
        *group = bytemuck::cast(bits.to_le_bytes().map(|byte| FLAGS[usize::from(byte)]));
        done += 32;
    }
    for (bit, flag) in (shift + done..).zip(&mut flags[done..]) {
        *flag = bitmap[bit / 8] >> (bit % 8) & 1 ^ inversion;
    }
}

/// Looks up each key among at most 32 flags, which fit the bits of one lane.
pub(super) fn pick(table: &[u8], keys: &[u32], flags: &mut [u8]) {
    let bits = table.iter().rfold(0u32, |bits, &flag| bits << 1 | u32::from(flag));
    let rows = flags.iter_mut().zip(keys);
    vectorised(
        #[inline(always)]
        move || rows.for_each(move |(flag, &key)| *flag = bits.wrapping_shr(key) as u8 & 1),
    );
}

/// Sets a flag for each row of a column of numbers or Booleans that is zero.
pub(super) fn of_zeros(column: &[u8], ty: Ty, flags: &mut [u8]) {
    fn each<T: Pod + PartialEq>(column: &[u8], flags: &mut [u8]) {
        let rows = flags.iter_mut().zip(bytemuck::cast_slice::<u8, T>(column));
        vectorised(
            #[inline(always)]
            || rows.for_each(|(flag, value)| *flag = u8::from(*value == T::zeroed())),
        );
    }
    match ty {
        Ty::Bool => each::<u8>(column, flags),
        Ty::I32 => each::<u32>(column, flags),
        Ty::F32 => each::<f32>(column, flags),
        Ty::F64 => each::<f64>(column, flags),
        Ty::I64 | Ty::Text => each::<u64>(column, flags),
    }
}

/// Writes `word` to the rows of a column whose flags are set.
pub(super) fn overwrite(column: &mut [u8], ty: Ty, flags: &[u8], word: u64) {
    fn each<T: Pod + Bits>(column: &mut [u8], flags: &[u8], word: T) {
        let rows = cast_slice_mut::<u8, T>(column).iter_mut().zip(flags);
        vectorised(
            #[inline(always)]
            move || {
                for (value, &flag) in rows {
                    // Arithmetic, so that this becomes a blend and not a masked store, which is slower.
                    let mask = u64::from(flag).wrapping_neg();
                    *value = T::from_word(value.word() ^ (value.word() ^ word.word()) & mask);
                }
            },
        );
    }
    match ty.bytes() {
        1 => each(column, flags, word as u8),
        4 => each(column, flags, word as u32),
        _ => each(column, flags, word),
    }
}
