//! Seeded values that are rich in edge cases.

use super::{Complex, Object, Packed, Type, Value, with_scalar_type};

/// SplitMix64, so that a seed means the same on every machine and in every release.
pub(crate) struct Sampler(u64);

const REAL_EDGES: [f64; 14] = [
    0.0,
    0.5,
    1.0,
    2.5,
    5e-324,
    1e-160,
    1e160,
    i32::MAX as f64 + 0.5,
    f32::MAX as f64,
    f32::MIN_POSITIVE as f64,
    f64::MAX,
    f64::MIN_POSITIVE,
    f64::INFINITY,
    f64::NAN,
];

const STRINGS: [&str; 9] = ["", " ", "a", "ab ", "Ab", "12", "-1.5e2", " 7 x", "abcabc"];

impl Sampler {
    pub fn new(seed: u64) -> Sampler {
        Sampler(seed)
    }

    pub fn value(&mut self, ty: Type) -> Value {
        match ty {
            Type::Bool => self.pick(&[false, true]).into(),
            Type::F32 => (self.real() as f32).into(),
            Type::F64 => self.real().into(),
            Type::Complex64 => Complex { re: self.real() as f32, im: self.real() as f32 }.into(),
            Type::Complex128 => Complex { re: self.real(), im: self.real() }.into(),
            Type::Object => Object::new(self.below(3)).into(),
            Type::Decimal { precision, scale } => {
                let sign = self.pick(&["", "-"]);
                let (whole, fraction) = (self.digits(precision - scale), self.digits(scale));
                Value::Decimal(format!("{sign}0{whole}.{fraction}").parse().unwrap_or_default())
            }
            _ => {
                with_scalar_type!(ty, T => T::from_words([self.whole() as u64, 0]).into(), _ => self.pick(&STRINGS).into())
            }
        }
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.next() % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn digits(&mut self, most: u8) -> String {
        (0..self.below(u64::from(most) + 1))
            .map(|_| self.pick(&['0', '1', '4', '5', '9']))
            .collect()
    }

    fn whole(&mut self) -> i64 {
        match self.below(4) {
            0 => (1i64 << self.pick(&[0, 5, 6, 7, 8, 15, 16, 24, 31, 32, 53, 63]))
                .wrapping_add(self.pick(&[-1, 0, 1]))
                .wrapping_mul(self.pick(&[-1, 1])),
            1 => self.next() as i64 >> self.below(64),
            _ => self.below(41) as i64 - 8,
        }
    }

    fn real(&mut self) -> f64 {
        match self.below(8) {
            0 | 1 => self.pick(&REAL_EDGES) * self.pick(&[-1.0, 1.0]),
            2 => f64::from_bits(self.next()),
            3 => self.whole() as f64,
            _ => (self.below(4001) as f64 - 1000.0) / self.pick(&[8.0, 10.0, 1000.0]),
        }
    }
}
