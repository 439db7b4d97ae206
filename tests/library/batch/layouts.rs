//! The property that the layout of the data changes nothing: not a bit, not a null, not the first error.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, DictionaryArray, Int16Array, UInt64Array};
use exprlift::{Column, ColumnMut, Compiler, Dialect, Error, Formula, OnError, Type, Value};

use super::{REDUCTIONS, bitmap};
use crate::random::Rng;

const MONEY: Type = Type::Decimal { precision: 9, scale: 2 };
const LONG_MONEY: Type = Type::Decimal { precision: 30, scale: 4 };

/// A language, the types of `a` and `b`, a formula, and a filter.
const CASES: [(Dialect, [Type; 2], &str, &str); 10] = [
    (Dialect::Gpl, [Type::F64, Type::F64], "Math.Exp(-a * a) * Math.Cos(b)", "b > 0"),
    (Dialect::Gpl, [Type::U8, Type::F32], "Math.Sqrt(b) / (a - 3)", "a <> 3"),
    (Dialect::Gpl, [Type::Bool, Type::I16], "a Or 100 \\ b > 7", "a Or b > 0"),
    (Dialect::Gpl, [Type::String, Type::I32], "a.ToUpper() & a.Substring(b And 1)", "a <> \"a\""),
    (Dialect::Ecl, [Type::String, Type::F64], "IF(a = 'ab', b * 0.9, LENGTH(a) / 3)", "b < 9"),
    (Dialect::Ecl, [MONEY, MONEY], "a * b + a", "a > 0"),
    (Dialect::Ecl, [LONG_MONEY, Type::I8], "a / b", "b != 2"),
    (Dialect::Fortran, [Type::Complex128, Type::Complex64], "a * b + SQRT(a) / b", "REAL(a) > 0"),
    (Dialect::Fortran, [Type::I64, Type::I64], "1000 / (a * a + 1) + MOD(b, a)", "a /= 0"),
    (Dialect::FreeBasic, [Type::U16, Type::F64], "IIf(a > 5, Log(a + 1), b Mod 7)", "a And 1"),
];

type Cells = Vec<Option<Value>>;

/// An Arrow array of the cells. What lies under a null is arbitrary.
fn array_of(cells: &[Option<Value>], ty: Type, rng: &mut Rng) -> ArrayRef {
    let dialect = if matches!(ty, Type::Complex64 | Type::Complex128) {
        Dialect::Fortran
    } else {
        Dialect::Ecl
    };
    let identity = Compiler::new(dialect).input("x", ty).compile("x").unwrap();
    let filler = rng.value(ty, 1);
    let values = Column::from_fn(cells.len(), |row| cells[row].clone().unwrap_or(filler.clone()));
    let array = identity.batch(cells.len()).column("x", values).run_arrow().unwrap().0.remove(0);
    let is_valid: Vec<bool> = cells.iter().map(Option::is_some).collect();
    arrow_array::make_array(
        array.to_data().into_builder().nulls(Some(is_valid.into())).build().unwrap(),
    )
}

/// One input over a grid: the element `(i, j)` is the entry numbered `keys[i * columns + j]`.
struct Data {
    ty: Type,
    entries: Cells,
    keys: Vec<usize>,
    /// The strides that give the keys, if any do.
    strides: Option<[isize; 2]>,
}

/// One way to store some data: chunks, and the start and the strides of a view of them.
struct Stored(Vec<ArrayRef>, Option<(usize, [isize; 2])>);

impl Data {
    fn new(ty: Type, [rows, columns]: [usize; 2], rng: &mut Rng) -> Data {
        let strides = rng.pick(&[Some([1, 0]), Some([0, 1]), Some([0, 0]), None, None]);
        let count = strides.map_or(rng.pick(&[3, 40, 3000]), |_| rows.max(columns));
        let (rarity, null_rarity) = (rng.pick(&[3, 1 << 30]), rng.pick(&[4, 1 << 30]));
        let entries = (0..count)
            .map(|_| (rng.below(null_rarity) > 0).then(|| rng.value(ty, rarity)))
            .collect();
        let key = |row: usize| match strides {
            Some([down, across]) => row / columns * down as usize + row % columns * across as usize,
            None => rng.below(count),
        };
        Data { ty, entries, keys: (0..rows * columns).map(key).collect(), strides }
    }

    fn cells(&self) -> Cells {
        self.keys.iter().map(|&key| self.entries[key].clone()).collect()
    }

    /// Some of the rows as a dictionary. A null is now a null key, and now the key of a null entry.
    fn dictionary(&self, keys: &[usize], rng: &mut Rng) -> ArrayRef {
        let (entries, has_null_keys) = (array_of(&self.entries, self.ty, rng), rng.below(2) == 0);
        let keys = keys
            .iter()
            .map(|&key| Some(key).filter(|_| self.entries[key].is_some() || !has_null_keys));
        match rng.below(2) {
            0 => Arc::new(DictionaryArray::new(
                keys.map(|key| key.map(|key| key as i16)).collect::<Int16Array>(),
                entries,
            )),
            _ => Arc::new(DictionaryArray::new(
                keys.map(|key| key.map(|key| key as u64)).collect::<UInt64Array>(),
                entries,
            )),
        }
    }

    fn store(&self, [rows, columns]: [usize; 2], rng: &mut Rng) -> Stored {
        let len = rows * columns;
        let mut cuts = [0, rng.below(len), rng.below(len), rng.below(len.min(70)), len];
        cuts.sort_unstable();
        let pieces = cuts.array_windows().map(|&[start, end]| start..end);
        match (rng.below(6), self.strides) {
            (0 | 1, Some(strides)) => {
                Stored(vec![array_of(&self.entries, self.ty, rng)], Some((0, strides)))
            }
            (0, _) => Stored(vec![self.dictionary(&self.keys, rng)], None),
            (1 | 2, _) => {
                Stored(pieces.map(|piece| self.dictionary(&self.keys[piece], rng)).collect(), None)
            }
            (3, _) => {
                let whole = array_of(&self.cells(), self.ty, rng);
                Stored(pieces.map(|piece| whole.slice(piece.start, piece.len())).collect(), None)
            }
            _ => {
                let (start, strides, room) = scattered([rows, columns], rng);
                let mut cells = vec![self.entries[0].clone(); room];
                for (row, cell) in self.cells().into_iter().enumerate() {
                    cells[position(start, strides, columns, row)] = cell;
                }
                Stored(vec![array_of(&cells, self.ty, rng)], Some((start, strides)))
            }
        }
    }
}

/// The start and the strides of a grid that may be spaced out, transposed and reversed, and the room it takes.
fn scattered([rows, columns]: [usize; 2], rng: &mut Rng) -> (usize, [isize; 2], usize) {
    let (step, gap) = (1 + rng.below(5), rng.below(2));
    let strides = rng.pick(&[[step * columns + gap, step], [step, step * rows + gap]]);
    let last = (rows - 1) * strides[0] + (columns - 1) * strides[1];
    let (start, sign) = rng.pick(&[(0, 1), (0, 1), (last, -1)]);
    (start, strides.map(|stride| sign * stride as isize), last + 1)
}

fn position(start: usize, [down, across]: [isize; 2], columns: usize, row: usize) -> usize {
    start.strict_add_signed((row / columns) as isize * down + (row % columns) as isize * across)
}

impl Stored {
    fn column(&self, shape: [usize; 2]) -> Column<'_> {
        let chunks = self.0.iter().map(|chunk| Column::try_from(&**chunk).unwrap());
        let column = Column::chunks(chunks).unwrap();
        self.1
            .into_iter()
            .fold(column, |column, (start, strides)| column.view(start, &shape, &strides).unwrap())
    }
}

/// All that a batch tells, with values as text so that a NaN is equal to itself.
#[derive(Debug, PartialEq)]
struct Report {
    error_if_fatal: Option<Error>,
    failed: usize,
    first_error: Option<Error>,
    figures: Vec<String>,
    /// Each row's value, whether it is null, and whether it is kept.
    rows: Vec<(String, bool, bool)>,
}

fn report(
    formula: &Formula,
    filter: Option<&Formula>,
    [a, b]: [Column; 2],
    shape: [usize; 2],
    rng: &mut Rng,
) -> Report {
    let len = shape[0] * shape[1];
    let batch = formula.batch(len).column("a", a).column("b", b).threads(1 + rng.below(3));
    let batch = filter.into_iter().fold(batch, exprlift::Batch::filter);
    let error_if_fatal = batch.reduce(&[]).err();
    let batch = batch.on_error(OnError::Null);
    let (start, strides, room) = scattered(shape, rng);
    let (mut values, mut doubles) = (vec![Value::Bool(false); room], vec![0f64; room]);
    let is_double = formula.outputs()[0].ty() == Type::F64;
    let target =
        if is_double { ColumnMut::from(&mut doubles) } else { ColumnMut::from(&mut values) };
    let outcome = batch.run(target.view(start, &shape, &strides).unwrap()).unwrap();
    let row = |row| {
        let place = position(start, strides, shape[1], row);
        let value = if is_double { doubles[place].into() } else { values[place].clone() };
        (value.to_string(), outcome.is_null(0, row), outcome.is_kept(row))
    };
    let summarized = batch.summarize().unwrap();
    Report {
        error_if_fatal,
        failed: outcome.failed(),
        first_error: outcome.first_error().cloned(),
        figures: REDUCTIONS
            .iter()
            .map(|&figure| format!("{:?}", summarized.summaries()[0].get(figure)))
            .collect(),
        rows: (0..len).map(row).collect(),
    }
}

#[test]
fn every_layout_gives_the_same_bits_nulls_and_first_error() {
    let rounds = std::env::var("EXPRLIFT_ROUNDS").map_or(5, |rounds| rounds.parse().unwrap());
    for (index, (dialect, types, source, filter)) in CASES.into_iter().enumerate() {
        let compiler = Compiler::new(dialect).input("a", types[0]).input("b", types[1]);
        let (formula, filter) =
            (compiler.compile(source).unwrap(), compiler.compile_condition(filter).unwrap());
        for round in 0..rounds {
            let rng = &mut Rng(1000 * round + index as u64);
            let is_long = round == 0 && index < 2;
            let shape = if is_long {
                [190, 181]
            } else {
                rng.pick(&[[1, 1], [5, 13], [300, 7], [9, 260], [33, 64]])
            };
            let (data, filter) = (
                types.map(|ty| Data::new(ty, shape, rng)),
                Some(&filter).filter(|_| rng.below(2) == 0),
            );

            let cells = data.each_ref().map(Data::cells);
            let validity =
                cells.each_ref().map(|cells| bitmap(0, cells.len(), |row| cells[row].is_some()));
            let plain = [0, 1].map(|input| {
                let (cells, blank) = (&cells[input], rng.value(types[input], 1));
                let value = move |row: usize| cells[row].clone().unwrap_or(blank.clone());
                Column::from_fn(cells.len(), value).with_validity(&validity[input], 0)
            });
            let wanted = report(&formula, filter, plain, shape, rng);
            for (row, (value, is_null, is_kept)) in wanted.rows.iter().enumerate().step_by(7) {
                if let ([Some(a), Some(b)], true) =
                    (cells.each_ref().map(|cells| cells[row].clone()), is_kept)
                {
                    let alone = formula.eval(&[a, b]).ok().map(|value| value.to_string());
                    assert_eq!(
                        Some(value).filter(|_| !is_null),
                        alone.as_ref(),
                        "{source}, round {round}"
                    );
                }
            }

            for _ in 0..3 {
                let stored = data.each_ref().map(|data| data.store(shape, rng));
                let found = report(
                    &formula,
                    filter,
                    stored.each_ref().map(|own| own.column(shape)),
                    shape,
                    rng,
                );
                let differing =
                    found.rows.iter().zip(&wanted.rows).enumerate().find(|(_, (a, b))| a != b);
                assert_eq!(differing, None, "{source}, round {round}");
                assert_eq!(found, wanted, "{source}, round {round}");
            }
        }
    }
}

#[test]
fn a_layout_that_does_not_fit_is_refused() {
    let refusal = |column: exprlift::Result<Column>| column.unwrap_err().to_string();
    let four = || Column::from(&[1.0; 4]);
    assert_eq!(
        refusal(four().view(1, &[2, 2], &[2, 1])),
        "the view reaches rows 1 to 4 of a column of 4"
    );
    assert_eq!(
        refusal(four().view(0, &[2], &[-1])),
        "the view reaches rows -1 to 0 of a column of 4"
    );
    assert_eq!(refusal(four().view(0, &[2], &[])), "1 axes cannot have 0 strides");
    assert!(refusal(four().view(0, &[1 << 40, 1 << 40], &[0, 0])).ends_with("is too large"));
    assert!(
        refusal(four().view(0, &[3, 3], &[isize::MAX, isize::MIN])).starts_with("the view reaches")
    );
    assert_eq!(
        refusal(four().with_validity(&[0], 6).view(0, &[4], &[1])),
        "the validity bitmap is too short for 4 rows"
    );
    assert_eq!(
        refusal(Column::chunks([four(), (&[1]).into()])),
        "one chunk is of f64, and another of i32"
    );
    assert!(
        refusal(Column::chunks([four(), Column::in_place(0)])).starts_with("a column in place")
    );
    for strides in [[0, 1], [1, 1]] {
        assert!(ColumnMut::from(&mut [0.0; 4]).view(0, &[2, 2], &strides).is_err());
    }
}

#[test]
fn a_view_can_be_updated_in_place() {
    let formula = Compiler::default().input("x", Type::F64).compile("x * 10").unwrap();
    let mut points: Vec<f64> = super::ramp(600);
    let second = ColumnMut::from(&mut points).view(1, &[200], &[3]).unwrap();
    formula.batch(200).column("x", Column::in_place(0)).run(second).unwrap();
    assert!(
        (0..600)
            .all(|place| points[place] == place as f64 * if place % 3 == 1 { 10.0 } else { 1.0 })
    );
}
