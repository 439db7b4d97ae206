//! Integers of one or two words, in which a decimal counts units of its last place.
//!
//! All of it is ordinary IR, and so native code. Results wrap, so the caller sizes the operands for them.

use crate::builder::{Builder, Relation};
use crate::ir::{Binary, Sign, Ty, Val};
use crate::runtime::decimal::ONE_WORD_DIGITS;

/// A signed integer of 64 bits or, with a high word, of 128.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub low: Val,
    pub high: Option<Val>,
}

impl Units {
    pub fn narrow(low: Val) -> Units {
        Units { low, high: None }
    }

    /// An unsigned word, in 128 bits.
    pub fn unsigned(ir: &mut Builder, low: Val) -> Units {
        // A constant 0 could settle a comparison that a null in `low` must leave open.
        let top = shift(ir, Binary::Shr(Sign::Unsigned), low, 63);
        Units { low, high: Some(shift(ir, Binary::Shr(Sign::Unsigned), top, 1)) }
    }

    /// A constant as wide as `self`.
    pub fn constant(self, ir: &mut Builder, n: i128) -> Units {
        let high = self.high.map(|_| ir.int(Ty::I64, (n >> 64) as i64));
        Units { low: ir.int(Ty::I64, n as i64), high }
    }

    pub fn known(self, ir: &Builder) -> Option<i128> {
        let low: i64 = ir.known(self.low)?;
        let high: i64 = self.high.map_or(Some(low >> 63), |high| ir.known(high))?;
        Some(i128::from(high) << 64 | i128::from(low as u64))
    }

    /// In the words that a number of so many digits has.
    pub fn resize(self, ir: &mut Builder, digits: u8) -> Units {
        let extension = || shift(ir, Binary::Shr(Sign::Signed), self.low, 63);
        let high = (digits > ONE_WORD_DIGITS).then(|| self.high.unwrap_or_else(extension));
        Units { high, ..self }
    }

    /// Whether it is within 2^62 of zero, so that the sum of two such fits one word.
    pub fn is_small(self, ir: &mut Builder) -> Val {
        let Some(high) = self.high else { return ir.bool(true) };
        let [first, second] = [63, 62].map(|bit| {
            let spread = shift(ir, Binary::Shr(Sign::Signed), self.low, bit);
            ir.compare(Relation::Eq, spread, high)
        });
        ir.and(first, second)
    }

    /// Whether it has at most so many digits, which must be fewer than its words can hold.
    pub fn has_digits(self, ir: &mut Builder, digits: u8) -> Val {
        let bound = self.constant(ir, ten_to(digits));
        self.abs(ir).compare(ir, Relation::Lt, bound)
    }

    pub fn is_negative(self, ir: &mut Builder) -> Val {
        ir.compare_with(Relation::Lt, self.high.unwrap_or(self.low), 0.0)
    }

    pub fn compare(self, ir: &mut Builder, relation: Relation, other: Units) -> Val {
        let Some((a, b)) = self.high.zip(other.high) else {
            return ir.compare(relation, self.low, other.low);
        };
        let (is_tied, by_high) = (ir.compare(Relation::Eq, a, b), ir.compare(relation, a, b));
        let by_low = ir.compare_as(Sign::Unsigned, relation, self.low, other.low);
        ir.select(is_tied, by_low, by_high)
    }

    /// `self` where `condition` holds, and else `other`.
    pub fn select(self, ir: &mut Builder, condition: Val, other: Units) -> Units {
        let high = self.high.zip(other.high).map(|(a, b)| ir.select(condition, a, b));
        Units { low: ir.select(condition, self.low, other.low), high }
    }

    pub fn add(self, ir: &mut Builder, other: Units) -> Units {
        let low = ir.add(self.low, other.low);
        let high = self.high.zip(other.high).map(|(a, b)| {
            let (sum, carry) = (ir.add(a, b), one_if_below(ir, low, self.low));
            ir.add(sum, carry)
        });
        Units { low, high }
    }

    pub fn sub(self, ir: &mut Builder, other: Units) -> Units {
        let high = self.high.zip(other.high).map(|(a, b)| {
            let (difference, borrow) = (ir.sub(a, b), one_if_below(ir, self.low, other.low));
            ir.sub(difference, borrow)
        });
        Units { low: ir.sub(self.low, other.low), high }
    }

    pub fn neg(self, ir: &mut Builder) -> Units {
        self.constant(ir, 0).sub(ir, self)
    }

    pub fn abs(self, ir: &mut Builder) -> Units {
        self.with_sign_of(ir, self)
    }

    /// Negated where `other` is negative.
    pub fn with_sign_of(self, ir: &mut Builder, other: Units) -> Units {
        let is_negative = other.is_negative(ir);
        self.neg(ir).select(ir, is_negative, self)
    }

    pub fn mul(self, ir: &mut Builder, other: Units) -> Units {
        let high = self.high.zip(other.high).map(|(a, b)| {
            let (first, second) = (ir.mul(a, other.low), ir.mul(self.low, b));
            let (crossed, carried) = (ir.add(first, second), high_product(ir, self.low, other.low));
            ir.add(crossed, carried)
        });
        Units { low: ir.mul(self.low, other.low), high }
    }

    /// With so many zeros appended.
    pub fn append_zeros(self, ir: &mut Builder, count: u8) -> Units {
        if count == 0 {
            return self;
        }
        let factor = self.constant(ir, ten_to(count));
        self.mul(ir, factor)
    }

    /// Without its last digits, and so rounded toward zero.
    pub fn drop_digits(self, ir: &mut Builder, count: u8) -> Units {
        /// A remainder of so many digits leaves room in a word for 32 more bits.
        const STEP: u8 = 9;
        if count == 0 {
            return self;
        }
        if self.high.is_none() {
            return Units::narrow(quotient(ir, self.low, ten_to(count) as i64));
        }
        let steps = (0..count).step_by(STEP.into()).map(|done| STEP.min(count - done));
        let size = steps.fold(self.abs(ir), |size, digits| size.divide_long(ir, digits));
        size.with_sign_of(ir, self)
    }

    /// Only its last digits, with its sign.
    pub fn keep_digits(self, ir: &mut Builder, count: u8) -> Units {
        let leading = self.drop_digits(ir, count).append_zeros(ir, count);
        self.sub(ir, leading)
    }

    /// Long division by a power of ten, of two words that are not negative, 32 bits at a time.
    fn divide_long(self, ir: &mut Builder, digits: u8) -> Units {
        let divisor = ten_to(digits) as i64;
        let mut dividend = self.high.expect("only two words need long division");
        let high = quotient(ir, dividend, divisor);
        let (mut last, mut low) = (high, ir.zero(Ty::I64));
        for half in halves(ir, self.low) {
            let divisor_word = ir.int(Ty::I64, divisor);
            let taken = ir.mul(last, divisor_word);
            let rest = ir.sub(dividend, taken);
            dividend = append_half(ir, rest, half);
            last = quotient(ir, dividend, divisor);
            low = append_half(ir, low, last);
        }
        Units { low, high: Some(high) }
    }
}

pub(super) fn ten_to(power: u8) -> i128 {
    10i128.pow(power.into())
}

fn shift(ir: &mut Builder, direction: Binary, word: Val, bits: i64) -> Val {
    let count = ir.int(Ty::I64, bits);
    ir.binary(direction, word, count)
}

fn quotient(ir: &mut Builder, word: Val, divisor: i64) -> Val {
    let divisor = ir.int(Ty::I64, divisor);
    ir.binary(Binary::Quotient(Sign::Signed), word, divisor)
}

fn one_if_below(ir: &mut Builder, a: Val, b: Val) -> Val {
    let is_below = ir.compare_as(Sign::Unsigned, Relation::Lt, a, b);
    ir.bool_as(is_below, Ty::I64, 1.0)
}

/// The upper and the lower 32 bits of a word.
fn halves(ir: &mut Builder, word: Val) -> [Val; 2] {
    let mask = ir.int(Ty::I64, u32::MAX.into());
    [shift(ir, Binary::Shr(Sign::Unsigned), word, 32), ir.and(word, mask)]
}

fn append_half(ir: &mut Builder, word: Val, half: Val) -> Val {
    let raised = shift(ir, Binary::Shl, word, 32);
    ir.add(raised, half)
}

/// The upper word of the product of two unsigned words, from the products of their halves.
fn high_product(ir: &mut Builder, a: Val, b: Val) -> Val {
    let ([a1, a0], [b1, b0]) = (halves(ir, a), halves(ir, b));
    let mut multiply_add = |x, y, addend| {
        let product = ir.mul(x, y);
        let sum = Option::map_or(addend, product, |addend| ir.add(product, addend));
        (sum, halves(ir, sum))
    };
    let (_, [carry, _]) = multiply_add(a0, b0, None);
    let (_, [first_carry, middle]) = multiply_add(a1, b0, Some(carry));
    let (_, [second_carry, _]) = multiply_add(a0, b1, Some(middle));
    let (top, _) = multiply_add(a1, b1, Some(first_carry));
    ir.add(top, second_carry)
}
