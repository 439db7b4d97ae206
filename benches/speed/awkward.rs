//! exprlift beside itself: with arguments in an array, more threads, longer formulas, dirtier data and strings.

use exprlift::{Arguments, Compiler, Dialect, OnError, Type};

use crate::timing::{heading, race, row, uniform};
use crate::workloads::{Number, Rust, Visitor, Workload, visit_all};

const ROWS: usize = 100_000;

pub fn arguments() {
    fn calls<A: Arguments>(text: &str, pack: impl Fn([f64; 3]) -> A) -> impl FnMut() {
        let names = ["a", "b", "c"].into_iter();
        let compiler = names.fold(Compiler::default(), |own, name| own.input(name, Type::F64));
        let function = compiler.compile(text).unwrap().function::<A, f64>().unwrap();
        let (numbers, mut out) = (uniform(3 * CALLS, (1.0, 9.0), 1), [0.0; CALLS]);
        move || {
            let rows = out.iter_mut().zip(numbers.as_chunks().0);
            rows.for_each(|(out, &row)| *out = function.call(pack(row)).unwrap());
            std::hint::black_box(&out);
        }
    }
    const CALLS: usize = 1000;
    heading("One call, in ns.", &["formula", "tuple", "[f64; 3]", "array / tuple"]);
    for text in ["a * b + c", "Math.Sqrt(a * a + b * b) / c", "a * Math.Exp(-b / c)"] {
        let [tuple, array] =
            race(CALLS, [&mut calls(text, |[a, b, c]| (a, b, c)), &mut calls(text, |row| row)]);
        row(text, &[tuple, array, array / tuple]);
    }
}

pub fn threads() {
    struct Threads;

    impl Visitor for Threads {
        const ROWS: usize = 10_000_000;

        fn visit<T: Number, A: Arguments, R: Number>(
            &mut self,
            work: Workload<T>,
            _: Rust<T, A, R>,
        ) {
            let (mut first, mut second) =
                (vec![R::default(); Self::ROWS], vec![R::default(); Self::ROWS]);
            let run = |threads, out: &mut [R]| _ = work.batch().threads(threads).run(out).unwrap();
            let [one, two] =
                race(Self::ROWS, [&mut || run(1, &mut first), &mut || run(2, &mut second)]);
            row(work.name, &[one, two, one / two]);
        }
    }
    heading(
        "10 million rows, in ns a row.",
        &["formula", "one thread", "two threads", "one / two"],
    );
    visit_all(&mut Threads);
}

pub fn compile() {
    heading(
        "From text to the first result, in ms.",
        &["entry", "10 operations", "1,000", "10,000", "10,000 / 1,000"],
    );
    let compiler = Compiler::default().input("x", Type::F64).input("y", Type::F64);
    let text = |operations: usize| {
        let terms = (0..operations / 5).map(|term| format!("(x + {term}.5) * y / (y + {term}.25)"));
        terms.collect::<Vec<_>>().join(" - ")
    };
    let column = [1.5; 64];
    let batch = |text: &str| {
        let formula = compiler.compile(text).unwrap();
        formula.batch(64).column("x", &column).column("y", &column).run(&mut [0.0; 64]).unwrap();
    };
    let one_row =
        |text: &str| _ = compiler.compile(text).unwrap().eval(&[1.5.into(), 1.5.into()]).unwrap();
    let [short, medium, long] = [10, 1000, 10_000].map(text);
    for (name, run) in [("batch", &batch as &dyn Fn(&str)), ("one row", &one_row)] {
        let [short, medium, long] =
            race(1_000_000, [&mut || run(&short), &mut || run(&medium), &mut || run(&long)]);
        row(name, &[short, medium, long, long / medium]);
    }
}

pub fn dirty_data() {
    /// Only GPL's arithmetic can fail, and the largest double makes each of these overflow.
    const CAN_FAIL: [&str; 5] =
        ["weighted-sum", "polynomial", "distance", "normal-density", "gelu"];
    struct Dirty;

    impl Visitor for Dirty {
        const ROWS: usize = ROWS;

        fn visit<T: Number, A: Arguments, R: Number>(
            &mut self,
            work: Workload<T>,
            _: Rust<T, A, R>,
        ) {
            if T::TYPE == Type::F64 {
                let failure = CAN_FAIL.contains(&work.name).then_some(f64::MAX);
                time_dirty::<T, R>(work, failure);
            }
        }
    }
    heading(
        "100,000 rows, in ns a row.",
        &["formula", "clean", "10% NaN", "1% failing", "NaN / clean", "failing / clean"],
    );
    visit_all(&mut Dirty);

    let formula =
        Compiler::default().input("a", Type::F64).input("b", Type::F64).compile("b / a").unwrap();
    let columns = vec![uniform(ROWS, (1.0, 9.0), 1), uniform(ROWS, (1.0, 9.0), 2)];
    time_dirty::<f64, f64>(
        Workload { name: "b / a", formula, columns, fasteval: None, exmex: None },
        Some(0.0),
    );
}

/// Spoils the first input with NaNs, and with `failure`.
fn time_dirty<T: Number, R: Number>(work: Workload<T>, failure: Option<f64>) {
    let spoiled = |share: f64, with: f64| -> Vec<T> {
        let pick = |(&value, draw): (&T, f64)| if draw < share { T::from_f64(with) } else { value };
        work.columns[0].iter().zip(uniform(ROWS, (0.0, 1.0), 99)).map(pick).collect()
    };
    let (with_nans, with_failures) =
        (spoiled(0.1, f64::NAN), spoiled(0.01, failure.unwrap_or(f64::NAN)));
    let run = |first: &[T]| {
        let mut out = vec![R::default(); first.len()];
        let (work, first) = (&work, first.to_vec());
        move || {
            work.batch()
                .column(work.formula.inputs()[0].name(), &first)
                .on_error(OnError::Null)
                .run(&mut out[..])
                .unwrap()
                .failed()
        }
    };
    let [mut clean, mut nans, mut failing] =
        [&work.columns[0], &with_nans, &with_failures].map(|first| run(first));
    assert_eq!(
        (clean(), nans(), failing() > ROWS / 200),
        (0, 0, failure.is_some()),
        "{}",
        work.name
    );
    let [clean, nans, failing] =
        race(ROWS, [&mut || _ = clean(), &mut || _ = nans(), &mut || _ = failing()]);
    let failing = failure.map_or(f64::NAN, |_| failing);
    row(work.name, &[clean, nans, failing, nans / clean, failing / clean]);
}

pub fn mixed() {
    heading(
        "100,000 rows, in ns a row.",
        &["formula", "whole", "numbers alone", "string test alone", "whole / halves"],
    );
    let numbers = uniform(ROWS, (0.0, 9.0), 1);
    let strings: Vec<&str> =
        numbers.iter().map(|&x| ["left", "right", "neither"][x as usize % 3]).collect();
    for (dialect, numeric, test) in [
        (Dialect::Gpl, "Math.Sqrt(x * x + 2) * 0.5 > x - 3", "(side = \"left\")"),
        (Dialect::Ecl, "EXP(-x * x / 2) * 0.4 > 0.01", "(side = 'left')"),
    ] {
        let compiler = Compiler::new(dialect).input("x", Type::F64).input("side", Type::String);
        let [mut whole, mut first, mut second] = [&format!("{numeric} And {test}"), numeric, test]
            .map(|text| {
                let (formula, mut out) = (compiler.compile(text).unwrap(), vec![false; ROWS]);
                let (numbers, strings) = (&numbers, &strings);
                move || {
                    _ = formula
                        .batch(ROWS)
                        .threads(1)
                        .column("x", numbers)
                        .column("side", strings)
                        .run(&mut out)
                        .unwrap()
                }
            });
        let [whole, first, second] = race(ROWS, [&mut whole, &mut first, &mut second]);
        row(&format!("`{numeric} And {test}`"), &[whole, first, second, whole / (first + second)]);
    }
}
