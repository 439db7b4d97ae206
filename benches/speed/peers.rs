//! exprlift beside other Rust ways to evaluate the same formulas.

use std::cell::Cell;

use exmex::Express;
use exprlift::Arguments;
use fasteval::{Compiler, Evaler};

use crate::timing::{heading, race, row};
use crate::workloads::{Number, Rust, Visitor, Workload, visit_all};

pub fn scalar() {
    let columns = [
        "formula",
        "exprlift",
        "rustc",
        "fasteval",
        "exmex",
        "exprlift / rustc",
        "best peer / exprlift",
    ];
    heading("One call, in ns. rustc's function is called through a pointer.", &columns);
    visit_all(&mut ScalarCalls);
}

pub fn batch() {
    heading(
        "100,000 rows on one thread, in ns a row.",
        &["formula", "exprlift", "rustc's loop", "exprlift / rustc"],
    );
    visit_all(&mut Batches);
}

struct ScalarCalls;

impl Visitor for ScalarCalls {
    const ROWS: usize = 1000;

    fn visit<T: Number, A: Arguments, R: Number>(
        &mut self,
        work: Workload<T>,
        rust: Rust<T, A, R>,
    ) {
        let function = work.formula.function().unwrap();
        let (mut ours, mut rustc) =
            (vec![R::default(); Self::ROWS], vec![R::default(); Self::ROWS]);
        let (mut by_fasteval, mut by_exmex) = (vec![0.0; Self::ROWS], vec![0.0; Self::ROWS]);
        let (mut fasteval, mut exmex) = (
            work.fasteval.map(|text| fasteval(&work, text)),
            work.exmex.map(|text| exmex(&work, text)),
        );
        let [ours_time, rustc_time, fasteval_time, exmex_time] = race(
            Self::ROWS,
            [
                &mut || (rust.exprlift_calls)(&function, &work.columns, &mut ours),
                &mut || (rust.pointer_calls)(&work.columns, &mut rustc),
                &mut || fasteval.iter_mut().for_each(|run| run(&mut by_fasteval)),
                &mut || exmex.iter_mut().for_each(|run| run(&mut by_exmex)),
            ],
        );
        assert_close(work.name, &ours, &rustc);
        let peers =
            [(work.fasteval, by_fasteval, fasteval_time), (work.exmex, by_exmex, exmex_time)];
        let [fasteval, exmex] = peers.map(|(text, results, time)| {
            text.inspect(|_| assert_close(work.name, &results, &rustc)).map_or(f64::NAN, |_| time)
        });
        row(
            work.name,
            &[
                ours_time,
                rustc_time,
                fasteval,
                exmex,
                ours_time / rustc_time,
                fasteval.min(exmex) / ours_time,
            ],
        );
    }
}

/// The inputs' names and rows. exmex takes `e` for Euler's number, so the peers call that input `u`.
fn rows_by_name<T: Number>(work: &Workload<T>) -> (Vec<String>, Vec<Vec<f64>>) {
    let names = work.formula.inputs().iter().map(|input| input.name().replace('e', "u"));
    let mut columns: Vec<_> = names.zip(&work.columns).collect();
    columns.sort_by(|a, b| a.0.cmp(&b.0));
    let row = |row: usize| columns.iter().map(|(_, column)| column[row].to_f64()).collect();
    let rows = (0..work.columns[0].len()).map(row).collect();
    (columns.into_iter().map(|(name, _)| name).collect(), rows)
}

/// fasteval at its fastest: compiled, and reading its variables by address.
fn fasteval<T: Number>(work: &Workload<T>, text: &str) -> impl FnMut(&mut [f64]) + use<T> {
    let (names, rows) = rows_by_name(work);
    let variables: Box<[Cell<f64>]> = vec![Cell::new(0.0); names.len()].into();
    let mut slab = fasteval::Slab::new();
    for (name, variable) in names.into_iter().zip(&variables) {
        // SAFETY: The closure below owns the variables as long as the slab.
        unsafe { slab.ps.add_unsafe_var(name, &*variable.as_ptr()) };
    }
    let parsed = fasteval::Parser::new().parse(text, &mut slab.ps).unwrap();
    let compiled = parsed.from(&slab.ps).compile(&slab.ps, &mut slab.cs);
    move |out| {
        for (out, row) in out.iter_mut().zip(&rows) {
            variables.iter().zip(row).for_each(|(variable, &value)| variable.set(value));
            *out = compiled.eval(&slab, &mut fasteval::EmptyNamespace).unwrap();
        }
    }
}

fn exmex<T: Number>(work: &Workload<T>, text: &str) -> impl FnMut(&mut [f64]) + use<T> {
    let (rows, formula) = (rows_by_name(work).1, exmex::parse::<f64>(text).unwrap());
    move |out| out.iter_mut().zip(&rows).for_each(|(out, row)| *out = formula.eval(row).unwrap())
}

struct Batches;

impl Visitor for Batches {
    const ROWS: usize = 100_000;

    fn visit<T: Number, A: Arguments, R: Number>(
        &mut self,
        work: Workload<T>,
        rust: Rust<T, A, R>,
    ) {
        let (mut ours, mut rustc) =
            (vec![R::default(); Self::ROWS], vec![R::default(); Self::ROWS]);
        let [ours_time, rustc_time] = race(
            Self::ROWS,
            [&mut || _ = work.batch().run(&mut ours[..]).unwrap(), &mut || {
                (rust.inlined)(&work.columns, &mut rustc)
            }],
        );
        assert_close(work.name, &ours, &rustc);
        row(work.name, &[ours_time, rustc_time, ours_time / rustc_time]);
    }
}

fn assert_close(name: &str, got: &[impl Number], wanted: &[impl Number]) {
    for (got, wanted) in got.iter().zip(wanted).map(|(got, wanted)| (got.to_f64(), wanted.to_f64()))
    {
        assert!(
            (got - wanted).abs() <= 1e-9 * wanted.abs().max(1.0),
            "{name}: {got}, not {wanted}"
        );
    }
}
