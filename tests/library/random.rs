//! The differential test: random typed formulas over awkward values, on every engine.
//!
//! `EXPRLIFT_FORMULAS` sets how many formulas each language gets, and `EXPRLIFT_SEED` the first seed.

use exprlift::{Compiler, Complex, Dialect, ErrorKind, Object, Type, Value};

use crate::engines::Engines;

/// A small seeded generator (SplitMix64), so that a seed means the same on every machine.
pub struct Rng(pub u64);

impl Rng {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// One of the words of `choices`.
    pub fn word(&mut self, choices: &'static str) -> &'static str {
        self.pick(&choices.split_whitespace().collect::<Vec<_>>())
    }

    /// A value that is an edge case once in `rarity` times, and otherwise ordinary.
    pub fn value(&mut self, ty: Type, rarity: usize) -> Value {
        let (whole, real, other) = (self.whole(rarity), self.real(rarity), self.real(rarity));
        match ty {
            Type::Bool => (whole & 1 == 1).into(),
            Type::I8 => (whole as i8).into(),
            Type::I16 => (whole as i16).into(),
            Type::I32 => (whole as i32).into(),
            Type::I64 => whole.into(),
            Type::U8 => (whole as u8).into(),
            Type::U16 => (whole as u16).into(),
            Type::U32 => (whole as u32).into(),
            Type::U64 => (whole as u64).into(),
            Type::F32 => (real as f32).into(),
            Type::F64 => real.into(),
            Type::Complex64 => Complex { re: real as f32, im: other as f32 }.into(),
            Type::Complex128 => Complex { re: real, im: other }.into(),
            Type::Object => Object::new(self.next() % 3).into(),
            Type::Decimal { precision, scale } => {
                let sign = self.pick(&["", "-"]);
                let mut digits = |most: u8| -> String {
                    let count = self.below(usize::from(most) + 1);
                    (0..count).map(|_| self.pick(&['0', '1', '4', '5', '9'])).collect()
                };
                Value::parse(&format!("{sign}0{}.{}", digits(precision - scale), digits(scale)), ty)
                    .unwrap()
            }
            _ => self.pick(&["", " ", "a", "ab ", "Ab", "12", "-1.5e2", " 7 x", "abcabc"]).into(),
        }
    }

    fn whole(&mut self, rarity: usize) -> i64 {
        match self.below(2 * rarity) {
            0 => (1i64 << self.pick(&[0, 5, 6, 7, 8, 15, 16, 24, 31, 32, 53, 63]))
                .wrapping_add(self.pick(&[-1, 0, 1]))
                .wrapping_mul(self.pick(&[-1, 1])),
            1 => self.next() as i64 >> self.below(64),
            _ => self.below(41) as i64 - 8,
        }
    }

    fn real(&mut self, rarity: usize) -> f64 {
        const EDGES: &[f64] = &[
            0.0,
            0.5,
            1.0,
            2.5,
            5e-324,
            1e-160,
            1e160,
            2147483647.5,
            f32::MAX as f64,
            f32::MIN_POSITIVE as f64,
            f64::MAX,
            f64::MIN_POSITIVE,
            f64::INFINITY,
            f64::NAN,
        ];
        match self.below(3 * rarity) {
            0 => self.pick(EDGES) * self.pick(&[-1.0, 1.0]),
            1 => f64::from_bits(self.next()),
            2 => self.whole(1) as f64,
            _ => (self.below(4001) as f64 - 1000.0) / self.pick(&[8.0, 10.0, 1000.0]),
        }
    }
}

/// How to write random formulas in one language.
pub struct Generator {
    pub dialect: Dialect,
    /// The inputs that a formula may use.
    pub inputs: &'static [(&'static str, Type)],
    /// Writes a well-typed formula.
    pub formula: fn(&mut Rng) -> String,
}

impl Generator {
    /// The formula of one seed, a compiler with the inputs that it uses, and rows for those.
    pub fn sample(&self, seed: u64) -> (String, Compiler, Vec<Vec<Value>>) {
        let mut rng = Rng(seed);
        let source = (self.formula)(&mut rng);
        let mut compiler = Compiler::new(self.dialect);
        let used = compiler.free_variables(&source).unwrap_or_default();
        let is_used = |name: &str| used.iter().any(|used| used.eq_ignore_ascii_case(name));
        let inputs: Vec<_> = self.inputs.iter().filter(|(name, _)| is_used(name)).collect();
        for (name, ty) in &inputs {
            compiler = compiler.input(*name, *ty);
        }
        let row = |index: usize| {
            let rarity = [1, 4, 1000][index % 3];
            inputs.iter().map(|(_, ty)| rng.value(*ty, rarity)).collect()
        };
        (source, compiler, (0..45).map(row).collect())
    }

    pub fn check(&self) {
        self.check_some(600);
    }

    /// Checks `usual` formulas, unless the environment says how many.
    pub fn check_some(&self, usual: u64) {
        let setting =
            |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
        let (first, count) = (setting("EXPRLIFT_SEED", 0u64), setting("EXPRLIFT_FORMULAS", usual));
        let mut answered = 0;
        for seed in first..first + count {
            let (source, compiler, rows) = self.sample(seed);
            match Engines::new(&compiler, &source) {
                Ok(engines) => {
                    answered += u64::from(engines.agreed(&rows).iter().any(Result::is_ok))
                }
                // A language may refuse constants such as 1 / 0, but the text itself must be right.
                Err(error) => assert!(
                    !matches!(
                        error.kind(),
                        ErrorKind::Syntax | ErrorKind::Type | ErrorKind::UnknownName
                    ),
                    "{source}\n{error}"
                ),
            }
        }
        assert!(answered * 10 >= count * 7, "only {answered} of {count} formulas ever had a value");
    }
}
