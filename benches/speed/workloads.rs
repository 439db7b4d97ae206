//! The formulas of `workloads.json`, each with its translations.

use exprlift::{Arguments, Batch, Compiler, Formula, Scalar, Value};
use serde_json::Value as Json;

use crate::timing::uniform;

/// A formula with data for it.
pub struct Workload<T> {
    pub name: &'static str,
    pub formula: Formula,
    pub columns: Vec<Vec<T>>,
    /// The same in the syntax of fasteval and of exmex, where they have the operations.
    pub fasteval: Option<&'static str>,
    pub exmex: Option<&'static str>,
}

pub trait Number: Scalar {
    fn from_f64(x: f64) -> Self;
    fn to_f64(self) -> f64 {
        match self.into() {
            Value::Bool(truth) => f64::from(u8::from(truth)),
            number => number.get().unwrap(),
        }
    }
}

impl Number for f64 {
    fn from_f64(x: f64) -> f64 {
        x
    }
}

impl Number for i64 {
    fn from_f64(x: f64) -> i64 {
        x as i64
    }
}

impl Number for bool {
    fn from_f64(x: f64) -> bool {
        x != 0.0
    }
}

/// Something to do with each workload, whatever its types.
pub trait Visitor {
    const ROWS: usize;

    fn visit<T: Number, A: Arguments, R: Number>(&mut self, work: Workload<T>, rust: Rust<T, A, R>);
}

/// The loops that rustc has compiled for a formula. Each takes the columns and fills the results.
pub struct Rust<T, A, R> {
    /// Calls a Rust function through a pointer, once for each row.
    pub pointer_calls: fn(&[Vec<T>], &mut [R]),
    /// The same loop, calling exprlift.
    pub exprlift_calls: Calls<T, A, R>,
    /// Has the Rust function inlined.
    pub inlined: fn(&[Vec<T>], &mut [R]),
}

type Calls<T, A, R> = fn(&exprlift::Function<A, R>, &[Vec<T>], &mut [R]);

impl<T: Number> Workload<T> {
    pub fn load(name: &'static str, inputs: &[&str], rows: usize) -> Workload<T> {
        let all: Vec<Json> = serde_json::from_str(include_str!("../workloads.json")).unwrap();
        let work = all.iter().find(|work| work["name"] == name).unwrap();
        let compiler = Compiler::new(work["dialect"].as_str().unwrap().parse().unwrap());
        let compiler =
            inputs.iter().fold(compiler, |compiler, name| compiler.input(*name, T::TYPE));
        let column = |(name, seed): (&&str, u64)| {
            let [low, high] = [0, 1].map(|end| work["inputs"][name][end].as_f64().unwrap());
            uniform(rows, (low, high), seed).into_iter().map(T::from_f64).collect()
        };
        let formula = compiler.compile(work["formula"].as_str().unwrap()).unwrap();
        let columns = inputs.iter().zip(1..).map(column).collect();
        Workload { name, formula, columns, fasteval: None, exmex: None }
    }

    pub fn batch(&self) -> Batch<'_> {
        let batch = self.formula.batch(self.columns[0].len()).threads(1);
        let inputs = self.formula.inputs().iter().zip(&self.columns);
        inputs.fold(batch, |batch, (input, column)| batch.column(input.name(), column))
    }
}

macro_rules! workloads {
    ($($name:literal: |$($x:ident),*| $T:ty => $R:ty $rust:block $fasteval:expr, $exmex:expr;)*) => {
        pub fn visit_all<V: Visitor>(visitor: &mut V) {$({
            #[inline]
            fn function($($x: $T),*) -> $R $rust

            #[inline(always)]
            fn each_row(columns: &[Vec<$T>], out: &mut [$R], formula: impl Fn($(same!($x, $T)),*) -> $R) {
                let [$($x),*] = columns else { unreachable!() };
                $(let $x = &$x[..out.len()];)*
                (0..out.len()).for_each(|row| out[row] = formula($($x[row]),*));
            }

            let work = Workload::<$T>::load($name, &[$(stringify!($x)),*], V::ROWS);
            visitor.visit(Workload { fasteval: $fasteval, exmex: $exmex, ..work }, Rust::<$T, ($(same!($x, $T),)*), $R> {
                pointer_calls: |columns, out| {
                    each_row(columns, out, std::hint::black_box(function as fn($(same!($x, $T)),*) -> $R));
                },
                exprlift_calls: |formula, columns, out| {
                    each_row(columns, out, |$($x),*| formula.call(($($x,)*)).unwrap());
                },
                inlined: |columns, out| each_row(columns, out, function),
            });
        })*}
    };
}

/// The type, once for each name.
macro_rules! same {
    ($name:ident, $T:ty) => {
        $T
    };
}

const POLYNOMIAL: &str = "((((((0.7*x + 1.1)*x + 0.3)*x + 2.5)*x + 0.9)*x + 4.2)*x + 1.3)*x + 0.4";
const LENNARD_JONES: &str = "4*u*((s/r)^12 - (s/r)^6)";
const ARM_REACH: &str = "302*cos(a) + 289*cos(a + b) + 162*cos(a + b + c)";
const GELU: &str = "0.5*x*(1 + tanh(0.7978845608*(x + 0.044715*x*x*x)))";

workloads! {
    "weighted-sum": |a, b| f64 => f64 { 2.0 * a + 3.0 * b } Some("2*a + 3*b"), Some("2*a + 3*b");
    "polynomial": |x| f64 => f64 {
        ((((((0.7 * x + 1.1) * x + 0.3) * x + 2.5) * x + 0.9) * x + 4.2) * x + 1.3) * x + 0.4
    } Some(POLYNOMIAL), Some(POLYNOMIAL);
    "distance": |x, y, z| f64 => f64 { ((x - 1.5).powi(2) + (y - 2.5).powi(2) + (z + 0.5).powi(2)).sqrt() }
        Some("((x - 1.5)^2 + (y - 2.5)^2 + (z + 0.5)^2)^0.5"),
        Some("sqrt((x - 1.5)^2 + (y - 2.5)^2 + (z + 0.5)^2)");
    "lennard-jones": |e, s, r| f64 => f64 { 4.0 * e * ((s / r).powi(12) - (s / r).powi(6)) }
        Some(LENNARD_JONES), Some(LENNARD_JONES);
    "filter": |x, y| f64 => bool { (x * y - 4.1 * x > 2.5 * y) & (x < 7.5) }
        Some("x*y - 4.1*x > 2.5*y && x < 7.5"), None;
    "wrap-angle": |a| f64 => f64 { (a + 180.0) % 360.0 - 180.0 } Some("(a + 180) % 360 - 180"), None;
    "hour-of-day": |t| i64 => i64 { t / 3600 % 24 } None, None;
    "bit-fields": |n, m| i64 => i64 { ((n >> 4) & 255) + (m << 3) } None, None;
    "normal-density": |x, m, s| f64 => f64 { (-((x - m) / s).powi(2) / 2.0).exp() / (s * 2.5066282746310002) }
        Some("e()^(0 - ((x - m)/s)^2/2) / (s*2.5066282746310002)"),
        Some("exp(0 - ((x - m)/s)^2/2) / (s*2.5066282746310002)");
    "arm-reach": |a, b, c| f64 => f64 { 302.0 * a.cos() + 289.0 * (a + b).cos() + 162.0 * (a + b + c).cos() }
        Some(ARM_REACH), Some(ARM_REACH);
    "haversine": |p, q, d| f64 => f64 {
        12742.0 * (((q - p) / 2.0).sin().powi(2) + p.cos() * q.cos() * (d / 2.0).sin().powi(2)).sqrt().asin()
    } None, None;
    "option-d1": |s, k, v, t| f64 => f64 { ((s / k).ln() + (0.03 + v * v / 2.0) * t) / (v * t.sqrt()) } None, None;
    "compound-interest": |p, r, n| f64 => f64 { p * (1.0 + r).powf(n) } None, None;
    "gelu": |x| f64 => f64 { 0.5 * x * (1.0 + (0.7978845608 * (x + 0.044715 * x * x * x)).tanh()) }
        Some(GELU), Some(GELU);
}
