//! Batches: columns of every type and length, failures, nulls, filters, summaries and threads.

#[cfg(feature = "arrow")]
mod layouts;
mod stopping;

use std::collections::HashSet;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use exprlift::{
    Column, ColumnMut, Compiler, Complex, Dialect, Engine, Error, ErrorKind, Formula, OnError,
    Reduction, Scalar, Type, Value,
};

use crate::random::Rng;

/// Long enough for several chunks, and no multiple of anything.
const MANY: usize = 100_003;

/// `source` over `f64` inputs with one-letter names, for each engine.
fn compiled(compiler: Compiler, inputs: &str, source: &str) -> [Formula; 2] {
    let compiler = inputs.chars().fold(compiler, |compiler, name| compiler.input(name, Type::F64));
    [Engine::Auto, Engine::Interpreter]
        .map(|engine| compiler.clone().engine(engine).compile(source).unwrap())
}

fn gpl(inputs: &str, source: &str) -> [Formula; 2] {
    compiled(Compiler::default(), inputs, source)
}

fn ramp(rows: usize) -> Vec<f64> {
    (0..rows).map(|row| row as f64).collect()
}

fn bitmap(offset: usize, rows: usize, is_set: impl Fn(usize) -> bool) -> Vec<u8> {
    let mut bytes = vec![0; (offset + rows).div_ceil(8)];
    (0..rows)
        .filter(|&row| is_set(row))
        .for_each(|row| bytes[(offset + row) / 8] |= 1 << ((offset + row) % 8));
    bytes
}

fn check_slices<T: Scalar>(dialect: Dialect, source: &str) {
    let mut rng = Rng(7);
    for engine in [Engine::Jit, Engine::Interpreter] {
        let formula =
            Compiler::new(dialect).engine(engine).input("x", T::TYPE).compile(source).unwrap();
        for rows in [0, 1, 63, 64, 65, 4095, 4161] {
            let column: Vec<T> = (0..=rows).map(|_| rng.value(T::TYPE, 4).get().unwrap()).collect();
            // The slices start off a vector's alignment, and the buffer is followed by a guard.
            let mut out = vec![column[0]; rows + 2];
            formula.batch(rows).column("x", &column[1..]).run(&mut out[1..=rows]).unwrap();
            for (&x, &got) in column[1..].iter().zip(&out[1..]) {
                assert!(formula.eval(&[x.into()]).unwrap().is_identical(&got.into()), "{source}");
            }
            assert!(
                [out[0], out[rows + 1]]
                    .iter()
                    .all(|&guard| guard.into().is_identical(&column[0].into()))
            );
        }
    }
}

#[test]
fn slices_of_every_type_and_length_match_single_rows() {
    check_slices::<bool>(Dialect::Ecl, "NOT x");
    check_slices::<i8>(Dialect::Ecl, "(INTEGER1)(x * 3)");
    check_slices::<u8>(Dialect::Ecl, "(UNSIGNED1)(x DIV 3)");
    check_slices::<i16>(Dialect::Ecl, "x >> 1");
    check_slices::<u16>(Dialect::Ecl, "x >> 1");
    check_slices::<u32>(Dialect::Ecl, "x >> 1");
    check_slices::<u64>(Dialect::Ecl, "x % 7U");
    check_slices::<i32>(Dialect::Fortran, "x / 7 + x");
    check_slices::<i64>(Dialect::Fortran, "x * x");
    check_slices::<f32>(Dialect::Fortran, "SIN(x) * x");
    check_slices::<f64>(Dialect::Fortran, "x");
    check_slices::<Complex<f32>>(Dialect::Fortran, "x * x");
    check_slices::<Complex<f64>>(Dialect::Fortran, "1 / x");
}

#[test]
fn one_awkward_row_is_settled_wherever_it_lies() {
    const ROWS: usize = 9001;
    let places = [0, 1, 6, 7, 63, 64, 4095, 4103, ROWS - 65, ROWS - 64, ROWS - 2, ROWS - 1];
    for formula in gpl("x", "x Mod 7 + 1 / x") {
        let usual = |row: usize| (row + 1) as f64 % 7.0 + 1.0 / (row + 1) as f64;
        // A failure, a false alarm, and a remainder that native code leaves to the interpreter.
        for (awkward, wanted) in [(0.0, f64::NAN), (f64::NAN, f64::NAN), (1e300, 1e300 % 7.0)] {
            for (shift, place) in [0, 1, 5].into_iter().flat_map(|at| places.map(|row| (at, row))) {
                let (mut x, mut out) = (ramp(ROWS + 1).split_off(1), vec![-1.0; ROWS + shift]);
                x[place] = awkward;
                let batch = formula.batch(ROWS).column("x", &x).on_error(OnError::Null);
                let outcome = batch.run(&mut out[shift..]).unwrap();

                let failure = (awkward == 0.0).then_some(place);
                assert_eq!(outcome.first_error().and_then(Error::row), failure);
                assert_eq!(outcome.failed(), failure.iter().len());
                for (row, &got) in out[shift..].iter().enumerate() {
                    let wanted = Value::F64(if row == place { wanted } else { usual(row) });
                    assert!(wanted.is_identical(&got.into()), "row {row}, {awkward} at {place}");
                    assert_eq!(outcome.is_null(0, row), Some(row) == failure);
                }
            }
        }
    }
}

#[test]
fn a_batch_takes_threads_only_if_it_has_the_work_for_them() {
    for (rows, most, wanted) in [(100, 4, 1), (MANY, 1, 1), (MANY, 3, 3)] {
        let (seen, is_complete) = (Arc::new(Mutex::new(HashSet::new())), Condvar::new());
        let callers = seen.clone();
        // Each thread waits for the others, so that none can take all the chunks.
        let meet = move |x: f64| {
            let mut callers = callers.lock().unwrap();
            if callers.insert(std::thread::current().id()) {
                is_complete.notify_all();
                let patience = Duration::from_secs(60);
                drop(is_complete.wait_timeout_while(callers, patience, |ids| ids.len() < wanted));
            }
            x
        };
        let [formula, _] = compiled(Compiler::default().function("Meet", meet), "x", "Meet(x)");
        let (x, mut out) = (ramp(rows), vec![0f64; rows]);
        formula.batch(rows).column("x", &x).threads(most).run(&mut out).unwrap();
        assert_eq!((out, seen.lock().unwrap().len()), (x, wanted));
    }
}

#[test]
fn strings_go_in_and_come_out() {
    let compiler =
        Compiler::default().input("s", Type::String).input("n", Type::I32).input("t", Type::String);
    let formula = compiler.compile("s.Substring(n) & t").unwrap();
    let mut out = vec![String::from("stale"); 3];
    let batch =
        formula.batch(3).column("s", &["abc", "é", "de"]).column("n", &[1, 9, 0]).scalar("t", "!");
    let outcome = batch.on_error(OnError::Null).run(&mut out).unwrap();
    assert_eq!(out, ["bc!", "", "de!"]);
    assert_eq!((outcome.failed(), outcome.validity(0)), (1, Some(&[0b101][..])));
}

#[test]
fn strings_that_overflow_a_block_still_fit_their_rows() {
    let formula = Compiler::new(Dialect::Fortran)
        .input("n", Type::I32)
        .compile("ICHAR(ACHAR(LEN(REPEAT('ab', n) // 'c') / n))");
    let mut out = [0; 40];
    formula.unwrap().batch(40).column("n", &[2_000_000; 40]).run(&mut out).unwrap();
    assert_eq!(out, [2; 40]);
}

#[test]
fn the_lowest_failing_row_is_reported_at_any_thread_count() {
    let mut x = vec![1.0; MANY];
    (x[49_151], x[49_152], x[MANY - 1]) = (-1.0, 0.0, 0.0);
    let source = "Math.Exp(1 / x) + Math.Sqrt(x) + Math.Sin(x)";
    for (formula, threads) in
        gpl("x", source).iter().flat_map(|formula| [(formula, 1), (formula, 2), (formula, 7)])
    {
        let (batch, mut out) =
            (formula.batch(MANY).column("x", &x).threads(threads), vec![0f64; MANY]);
        let error = batch.run(&mut out).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::Domain, Some(49_151)));
        assert_eq!(&source[error.span().unwrap().range()], "Math.Sqrt(x)");

        let outcome = batch.on_error(OnError::Null).run(&mut out).unwrap();
        assert_eq!((outcome.failed(), outcome.first_error()), (3, Some(&error)));
        assert!((0..MANY).all(|row| outcome.is_null(0, row) == (x[row] != 1.0)
            && out[row].is_nan() == (x[row] != 1.0)));
    }
}

#[test]
fn a_failure_among_the_scalars_counts_only_where_it_is_reached() {
    for formula in gpl("xk", "x > 1 AndAlso 1 / k > 0") {
        let batch = |x: &'static [f64; 3]| {
            formula.batch(3).column("x", x).scalar("k", 0).run(&mut [true; 3])
        };
        assert_eq!(batch(&[0.0, 1.0, 0.5]).unwrap().validity(0), None);
        assert_eq!(batch(&[0.0, 1.0, 2.0]).unwrap_err().row(), Some(2));
    }
}

#[test]
fn a_column_can_be_updated_in_place() {
    // The huge quotients send some rows back to the interpreter, which must see the old values.
    let old: Vec<f64> =
        (0..MANY).map(|row| if row % 1000 == 0 { 1e300 } else { row as f64 }).collect();
    for formula in gpl("x", "x Mod 7 - x * 0.001") {
        let mut x = old.clone();
        formula.batch(MANY).column("x", Column::in_place(0)).run(&mut x).unwrap();
        assert!(old.iter().zip(&x).all(|(old, new)| *new == old % 7.0 - old * 0.001));
    }
}

#[test]
fn a_null_gives_a_null_and_never_an_error() {
    let (a, b) = (ramp(MANY), (0..MANY).map(|row| (row % 5) as f64).collect::<Vec<_>>());
    // Every zero divisor is either garbage under a null, or beside a null dividend.
    let (a_valid, b_valid) =
        (bitmap(3, MANY, |row| row % 10 != 5), bitmap(13, MANY, |row| row % 10 != 0));
    for formula in gpl("abu", "a / b") {
        let mut out = vec![0f64; MANY];
        let batch =
            formula.batch(MANY).column("u", Column::from(&a).with_validity(&[0; MANY / 8 + 1], 0));
        let batch = batch.column("a", Column::from(&a).with_validity(&a_valid, 3));
        let outcome =
            batch.column("b", Column::from(&b).with_validity(&b_valid, 13)).run(&mut out).unwrap();
        assert_eq!(
            (outcome.failed(), outcome.validity(0)),
            (0, Some(&bitmap(0, MANY, |row| row % 5 != 0)[..]))
        );
        assert!((0..MANY).all(|row| if row % 5 == 0 {
            out[row].is_nan()
        } else {
            out[row] == a[row] / b[row]
        }));
    }
}

#[test]
fn a_null_in_the_branch_not_taken_is_not_used() {
    let source = "#OPTION('divideByZero', 'fail'); IF(c > 0, a / b, 7)";
    for formula in compiled(Compiler::new(Dialect::Ecl), "cab", source) {
        let mut out = [0.0; 5];
        let outcome = (formula.batch(5))
            .column("c", Column::from(&[1.0, 0.0, 1.0, 0.0, 1.0]).with_validity(&[0b10111], 0))
            .column("a", Column::from(&[6.0; 5]).with_validity(&[0b01001], 0))
            .column("b", &[2.0, 2.0, 2.0, 2.0, 0.0])
            .run(&mut out)
            .unwrap();
        assert_eq!((outcome.validity(0), &out[..2]), (Some(&[0b00011][..]), &[3.0, 7.0][..]));
    }
}

#[test]
fn outputs_share_one_pass_and_have_their_own_nulls() {
    let compiler = Compiler::default().output("Sum").output("isBig").output("b").output("sum");
    for formula in
        compiled(compiler, "ab", "Dim sum As Double = a + 1\nDim isBig As Boolean = sum > b")
    {
        let (mut sum, mut is_big, mut b, mut again) = ([0.0; 3], [false; 3], [0.0; 3], [0.0; 3]);
        let buffers: [ColumnMut; 4] =
            [(&mut sum).into(), (&mut is_big).into(), (&mut b).into(), (&mut again).into()];
        let batch = formula.batch(3).column("a", &[1.0, 2.0, 3.0]);
        let outcome = batch
            .column("b", Column::from(&[1.0, 1.0, 9.0]).with_validity(&[0b101], 0))
            .run_all(buffers)
            .unwrap();
        assert_eq!(
            (sum, again, is_big, b[2]),
            ([2.0, 3.0, 4.0], [2.0, 3.0, 4.0], [true, false, false], 9.0)
        );
        assert_eq!([0, 1, 2].map(|output| outcome.is_null(output, 1)), [false, true, true]);
    }
}

#[test]
fn rows_that_a_filter_drops_cannot_fail() {
    let x = ramp(MANY);
    let number = Compiler::default().input("x", Type::F64).compile("x Mod 3").unwrap();
    for (formula, filter) in
        gpl("x", "1 / (x Mod 3)").iter().zip([&gpl("x", "x Mod 3 > 0")[0], &number])
    {
        let mut out = vec![0f64; MANY];
        let outcome = formula.batch(MANY).column("x", &x).filter(filter).run(&mut out).unwrap();
        assert!((0..MANY).all(|row| outcome.is_kept(row) == (row % 3 > 0)
            && outcome.is_null(0, row) == (row % 3 == 0)));
        assert_eq!((out[MANY - 2], outcome.failed()), (0.5, 0));
    }
}

#[test]
fn the_lowest_failing_row_may_be_the_filters_or_the_formulas() {
    let (x, [formula, _]) = (ramp(64), gpl("x", "1 / (x - 20)"));
    for (source, row) in [("1 / (x - 10) <> 0", 10), ("1 / (x - 30) <> 0", 20)] {
        let [filter, _] = gpl("x", source);
        let batch = formula.batch(64).column("x", &x).filter(&filter);
        let error = batch.run(&mut [0.0; 64]).unwrap_err();
        assert_eq!((error.row(), error.is_in_filter()), (Some(row), row == 10));
        assert_eq!(batch.on_error(OnError::Null).summarize().unwrap().failed(), 2);
    }
}

const REDUCTIONS: [Reduction; 5] =
    [Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max, Reduction::Count];

fn figures(batch: &exprlift::Batch) -> String {
    let outcome = batch.summarize().unwrap();
    let show = |reduction| match outcome.summaries()[0].get(reduction) {
        Ok(figure) => figure.map_or("none".into(), |value| value.to_string()),
        Err(error) => error.kind().to_string(),
    };
    REDUCTIONS.map(show).join(" ")
}

#[test]
fn summaries_have_the_same_bits_on_every_engine_and_thread_count() {
    let x = ramp(3 * MANY);
    let formulas = gpl("x", "Math.Sin(x) * 1E10 + 0.1");
    let all: Vec<String> = (formulas.iter())
        .flat_map(|formula| {
            [1, 2, 5]
                .map(|threads| figures(&formula.batch(x.len()).column("x", &x).threads(threads)))
        })
        .collect();
    assert!(all.iter().all(|figures| *figures == all[0]), "{all:#?}");
}

#[test]
fn summaries_skip_nulls_and_are_accurate() {
    let (x, odd) = (ramp(MANY), bitmap(0, MANY, |row| row % 2 == 1));
    let over = |source, rows, validity: Option<&[u8]>| {
        let column = Column::from(&x[..rows]);
        let column = validity.map_or(column.clone(), |bitmap| column.with_validity(bitmap, 0));
        figures(&gpl("x", source)[0].batch(rows).column("x", column))
    };
    assert_eq!(over("x", MANY, Some(&odd)), "2500100001.0 50001.0 1.0 100001.0 50001");
    assert_eq!(over("CInt(x) Xor -1", 4, None), "-10 -2.5 -4 -1 4");
    assert_eq!(over("x > 0", 4, None), "3 0.75 false true 4");
    assert_eq!(over("CSng(x)", 3, None), "3.0 1.0 0.0 2.0 3");
    assert_eq!(over("x", 0, None), "0.0 none none none 0");
    assert_eq!(over("CStr(x)", 4, Some(&odd)), "type type type type 2");
    // One running sum would be off in the twelfth digit.
    let sum: f64 = over("0.1", 100_000, None).split(' ').next().unwrap().parse().unwrap();
    assert!((sum - 10_000.0).abs() < 1e-11, "{sum}");

    let [formula, _] = gpl("x", "x");
    assert_eq!(figures(&formula.batch(3).column("x", &[1.0, f64::NAN, 2.0])), "nan nan nan nan 3");
    assert_eq!(figures(&formula.batch(2).column("x", &[1.0, f64::INFINITY])), "inf inf 1.0 inf 2");
    let wide = Compiler::new(Dialect::Ecl).input("n", Type::I64).compile("n").unwrap();
    assert!(
        figures(&wide.batch(2).column("n", &[i64::MAX, 1]))
            .starts_with("overflow 4.611686018427388e18")
    );
}

#[test]
fn one_formula_serves_many_threads_at_once() {
    let [formula, _] = gpl("xk", "Math.Exp(x / 1E5) * k");
    let x = ramp(MANY);
    std::thread::scope(|scope| {
        for k in 0..8 {
            let (formula, x) = (&formula, &x);
            scope.spawn(move || {
                let mut out = vec![0f64; MANY];
                formula.batch(MANY).column("x", x).scalar("k", k).run(&mut out).unwrap();
                for row in (0..MANY).step_by(997) {
                    assert_eq!(
                        formula.eval(&[x[row].into(), k.into()]).unwrap(),
                        Value::F64(out[row])
                    );
                }
            });
        }
    });
}

#[test]
fn a_request_that_does_not_fit_is_refused() {
    let [formula, _] = gpl("x", "x + 1");
    let refusal = |batch: exprlift::Batch, out: ColumnMut| batch.run(out).unwrap_err().to_string();
    let (two, out) = ([1.0, 2.0], &mut [0.0; 2]);
    let with = |column: Column<'static>| formula.batch(2).column("x", column);
    assert_eq!(refusal(formula.batch(2), out.into()), "input `x`: it has no column or scalar");
    assert_eq!(
        refusal(formula.batch(2).column("y", &two), out.into()),
        "the formula has no input `y`"
    );
    assert_eq!(
        refusal(with((&[1.0]).into()), out.into()),
        "input `x`: the column has 1 rows, not 2"
    );
    assert_eq!(
        refusal(with((&[1, 2]).into()), out.into()),
        "input `x`: expected a column of f64, not of i32"
    );
    assert_eq!(
        refusal(with(Column::in_place(1)), out.into()),
        "input `x`: output 1 has no slice of scalars to read"
    );
    assert_eq!(
        refusal(with(Column::from(&[1.0, 2.0]).with_validity(&[0], 7)), out.into()),
        "input `x`: the validity bitmap is too short for 2 rows"
    );
    assert_eq!(
        refusal(
            with(Column::from_fn(2, |row| [Value::I8(1), "a".into()][row].clone())),
            out.into()
        ),
        "input `x`: expected a value of type f64, not the string `a` in row 1"
    );
    assert_eq!(
        refusal(formula.batch(2).scalar("x", 1), (&mut [0.0]).into()),
        "the buffer has 1 rows, not 2"
    );
    assert_eq!(
        refusal(formula.batch(2).scalar("x", 1), (&mut [0; 2]).into()),
        "the result is of type f64, but its buffer of i32"
    );
}

#[test]
fn decimals_of_any_width_are_summed_exactly() {
    for (precision, scale) in [(5, 2), (30, 2), (64, 32)] {
        let ty = Type::Decimal { precision, scale };
        let formula = Compiler::new(Dialect::Ecl).input("d", ty).compile("d").unwrap();
        let amount = |row: usize| Value::parse(["0.1", "-999.99", "7"][row % 3], ty).unwrap();
        let validity = bitmap(0, 3000, |row| row % 3 < 2);
        let batch = formula
            .batch(3000)
            .column("d", Column::from_fn(3000, amount).with_validity(&validity, 0));
        assert_eq!(figures(&batch), "-999890 -499.945 -999.99 0.1 2000");
    }
    let formula = Compiler::new(Dialect::Ecl).compile(&format!("{}D", "9".repeat(32))).unwrap();
    assert!(figures(&formula.batch(2)).starts_with("overflow 1e32"));
}

#[test]
fn only_the_figures_that_were_asked_for_can_be_had() {
    let [formula, _] = gpl("x", "x");
    let outcome = formula.batch(2).column("x", &[1.0, 2.0]).reduce(&[Reduction::Sum]).unwrap();
    assert_eq!(outcome.summaries()[0].get(Reduction::Sum), Ok(Some(3.0.into())));
    assert_eq!(outcome.summaries()[0].get(Reduction::Min).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn an_integer_that_is_really_rounded_to_a_double_is_reported() {
    const ODD: i64 = (1 << 53) + 1;
    let rounded = |dialect, source, n: Column| {
        let formula = Compiler::new(dialect).input("n", Type::I64).compile(source).unwrap();
        formula.batch(3).column("n", n).summarize().unwrap().rounded_inputs().concat()
    };
    assert_eq!(rounded(Dialect::Gpl, "n - 1", (&[0, -ODD, 0]).into()), "n");
    assert_eq!(
        rounded(Dialect::Gpl, "n - 1", Column::from(&[i64::MAX]).view(0, &[3], &[0]).unwrap()),
        "n"
    );
    assert_eq!(rounded(Dialect::Gpl, "n - 1", (&[ODD - 1, ODD + 1, i64::MIN]).into()), "");
    assert_eq!(
        rounded(Dialect::Gpl, "n - 1", Column::from(&[0, ODD, 0]).with_validity(&[0b101], 0)),
        ""
    );
    assert_eq!(rounded(Dialect::FreeBasic, "n - 1", (&[0, ODD, 0]).into()), "");
}

#[test]
fn a_known_operand_settles_and_and_or_beside_a_null() {
    for formula in gpl("ab", "a > 0 Or b > 0") {
        let batch = formula
            .batch(4)
            .column("a", Column::from(&[1.0, 1.0, 0.0, 0.0]).with_validity(&[0b0101], 0));
        let mut out = [false; 4];
        let outcome = batch
            .column("b", Column::from(&[0.0, 0.0, 1.0, 1.0]).with_validity(&[0b1010], 0))
            .run(&mut out);
        assert_eq!(
            (outcome.unwrap().validity(0), out),
            (Some(&[0b1001][..]), [true, false, false, true])
        );
    }
}
