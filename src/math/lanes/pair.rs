//! Two vectors as one.

use super::{Lanes, Table, inlined};

/// A kernel is one long chain of dependent instructions, too long for a CPU to overlap well with
/// the next. Interleaving two chains keeps its arithmetic units busy.
#[derive(Clone, Copy)]
pub(super) struct Pair<L>(L, L);

macro_rules! on_both_halves {
    ($($name:ident($($operand:ident),*))*) => {
        inlined! {$(
            fn $name(self $(, $operand: Self)*) -> Self {
                Self(self.0.$name($($operand.0),*), self.1.$name($($operand.1),*))
            }
        )*}
    };
}

impl<L: Lanes> Lanes for Pair<L> {
    const COUNT: usize = 2 * L::COUNT;
    type Mask = (L::Mask, L::Mask);

    on_both_halves! {
        add(other) sub(other) mul(other) div(other) sqrt() mul_add(factor, term)
        min(other) max(other) and_bits(other) xor_bits(other) add_bits(other) sub_bits(other)
    }

    inlined! {
        fn splat(value: f64) -> Self { Self(L::splat(value), L::splat(value)) }
        fn load(from: &[f64]) -> Self { Self(L::load(from), L::load(&from[L::COUNT..])) }
        fn load_f32(from: &[f32]) -> Self {
            Self(L::load_f32(from), L::load_f32(&from[L::COUNT..]))
        }
        fn store(self, to: &mut [f64]) {
            self.0.store(to);
            self.1.store(&mut to[L::COUNT..]);
        }
        fn store_f32(self, to: &mut [f32]) {
            self.0.store_f32(to);
            self.1.store_f32(&mut to[L::COUNT..]);
        }

        fn shift_left(self, count: u8) -> Self {
            Self(self.0.shift_left(count), self.1.shift_left(count))
        }
        fn shift_right(self, count: u8) -> Self {
            Self(self.0.shift_right(count), self.1.shift_right(count))
        }
        fn look_up(self, table: &Table) -> (Self, Self) {
            let (low, high) = (self.0.look_up(table), self.1.look_up(table));
            (Self(low.0, high.0), Self(low.1, high.1))
        }

        fn less(self, other: Self) -> Self::Mask { (self.0.less(other.0), self.1.less(other.1)) }
        fn equal(self, other: Self) -> Self::Mask { (self.0.equal(other.0), self.1.equal(other.1)) }
        fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask {
            (L::both(a.0, b.0), L::both(a.1, b.1))
        }
        fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask {
            (L::either(a.0, b.0), L::either(a.1, b.1))
        }
        fn any(mask: Self::Mask) -> bool { L::any(L::either(mask.0, mask.1)) }
        fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
            Self(L::select(mask.0, yes.0, no.0), L::select(mask.1, yes.1, no.1))
        }
    }
}
