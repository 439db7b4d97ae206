//! The same bits on every CPU and at every vector level.
//!
//! Each line of `digest.txt` is a digest, a dialect and a formula. Whatever the machine, native code
//! must give that digest for the formula's seeded rows, one at a time and in a batch.

use exprlift::{Column, Compiler, Engine, Formula, OnError, Type, Value};

use crate::random::Rng;

/// Odd, to leave a tail after the whole vectors.
const ROWS: usize = 1001;

/// The names that a formula may use as inputs.
const INPUTS: [(&str, Type); 10] = [
    ("x y z", Type::F64),
    ("a b", Type::F32),
    ("i j", Type::I32),
    ("m n", Type::I64),
    ("k l", Type::U32),
    ("u v", Type::U64),
    ("h", Type::I16),
    ("p", Type::Bool),
    ("c d", Type::Complex64),
    ("w q", Type::Complex128),
];

#[test]
fn every_formula_has_its_pinned_digest() {
    let corpus = include_str!("digest.txt").lines();
    let mut faults = Vec::new();
    for line in corpus.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (pinned, case) = line.split_once(' ').unwrap();
        let (dialect, source) = case.split_once(' ').unwrap();
        let formula = compile(dialect, source).unwrap_or_else(|error| panic!("{case}: {error}"));
        let rows = rows_for(&formula);
        let by_row: Vec<_> = rows.iter().map(|row| formula.eval(row).ok()).collect();
        assert!(by_row.iter().flatten().count() > ROWS / 10, "{case} hardly ever has a value");
        for (way, answers) in [("one row", by_row), ("batch", in_a_batch(&formula, &rows))] {
            let got = format!("{:016x}", digest(&answers));
            faults.extend((got != pinned).then(|| format!("{way:7} gives {got} {case}")));
        }
    }
    assert!(faults.is_empty(), "these differ from digest.txt:\n{}", faults.join("\n"));
}

/// The level is chosen once in a process, so each gets its own. A CPU that lacks one takes the next.
#[test]
#[cfg(target_arch = "x86_64")]
fn every_vector_level_gives_the_same_digests() {
    for level in ["baseline", "avx2", "avx512"] {
        let child = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "digest::every_formula_has_its_pinned_digest"])
            .env("EXPRLIFT_SIMD", level)
            .output()
            .unwrap();
        let [out, err] = [&child.stdout, &child.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(child.status.success() && out.contains(" 1 passed"), "at {level}:\n{out}{err}");
    }
}

/// Compiles natively, with the inputs that the formula uses.
pub fn compile(dialect: &str, source: &str) -> exprlift::Result<Formula> {
    let mut compiler = Compiler::new(dialect.parse()?).engine(Engine::Jit);
    for name in compiler.free_variables(source)? {
        let is_it = |known: &str| known.eq_ignore_ascii_case(&name);
        if let Some(&(_, ty)) = INPUTS.iter().find(|(names, _)| names.split(' ').any(is_it)) {
            compiler = compiler.input(name, ty);
        }
    }
    compiler.compile(source)
}

/// The first rows are full of edge values, and the last have none, so that no alarm goes off there.
fn rows_for(formula: &Formula) -> Vec<Vec<Value>> {
    let mut rng = Rng(1);
    let row = |index: usize| {
        let rarity = [1, 4, usize::MAX >> 2][3 * index / ROWS];
        formula.inputs().iter().map(|input| rng.value(input.ty(), rarity)).collect()
    };
    (0..ROWS).map(row).collect()
}

/// The batches are short, since one row's failure may have the interpreter redo its neighbours.
fn in_a_batch(formula: &Formula, rows: &[Vec<Value>]) -> Vec<Option<Value>> {
    let mut answers = Vec::new();
    for rows in rows.chunks(77) {
        let mut batch = formula.batch(rows.len()).on_error(OnError::Null);
        for (index, input) in formula.inputs().iter().enumerate() {
            let column = Column::from_fn(rows.len(), move |row| rows[row][index].clone());
            batch = batch.column(input.name(), column);
        }
        let mut values = vec![Value::Bool(false); rows.len()];
        let outcome = batch.run(&mut values).unwrap();
        let answer = |(row, value)| (!outcome.is_null(0, row)).then_some(value);
        answers.extend(values.into_iter().enumerate().map(answer));
    }
    answers
}

/// Every NaN counts the same, and so does every failure.
fn digest(answers: &[Option<Value>]) -> u64 {
    let real = |x: f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
    let words = |answer: &Option<Value>| match *answer {
        None => [0, 1],
        Some(Value::Bool(truth)) => [truth.into(), 0],
        Some(Value::F32(x)) => [real(x.into()), 0],
        Some(Value::F64(x)) => [real(x), 0],
        Some(Value::Complex64(z)) => [real(z.re.into()), real(z.im.into())],
        Some(Value::Complex128(z)) => [real(z.re), real(z.im)],
        Some(Value::U64(n)) => [n, 0],
        Some(ref whole) => [whole.get::<i64>().unwrap() as u64, 0],
    };
    answers.iter().flat_map(words).fold(0, |digest, word| Rng(digest ^ word).next())
}
