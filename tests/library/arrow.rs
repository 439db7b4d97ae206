//! Evaluation over Arrow record batches.

use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::*;
use exprlift::{Compiler, Dialect, ErrorKind, OnError, Result};

fn evaluate(dialect: Dialect, source: &str, columns: &[(&str, ArrayRef)]) -> Result<ArrayRef> {
    let table = RecordBatch::try_from_iter(columns.iter().cloned()).unwrap();
    let formula = Compiler::new(dialect).arrow_inputs(&table.schema(), source)?.compile(source)?;
    let batch = formula.batch(table.num_rows()).arrow_columns(&table).on_error(OnError::Null);
    Ok(batch.run_arrow()?.0.remove(0))
}

#[test]
fn sliced_arrays_keep_their_nulls() {
    let a: Int32Array = (0..100).map(|n| (n % 3 > 0).then_some(n)).collect();
    let b: BooleanArray = (0..100).map(|n| Some(n % 2 == 0)).collect();
    let columns: [(_, ArrayRef); 3] = [
        ("A", Arc::new(a.slice(5, 70))),
        ("b", Arc::new(b.slice(5, 70))),
        ("unused", Arc::new(Date32Array::from(vec![0; 70]))),
    ];
    let wanted: Float64Array =
        (5..75).map(|n| (n % 3 > 0).then(|| 6.0 / f64::from(n) - f64::from(1 - n % 2))).collect();
    assert_eq!(&*evaluate(Dialect::Gpl, "6 / a + b", &columns).unwrap(), &wanted);
}

#[test]
fn strings_may_be_of_any_layout() {
    let texts = [Some("a"), None, Some("é")];
    let null_value = DictionaryArray::new(
        Int8Array::from(vec![0, 1, 2]),
        Arc::new(StringArray::from(texts.to_vec())),
    );
    let layouts: [ArrayRef; 5] = [
        Arc::new(StringArray::from(texts.to_vec())),
        Arc::new(LargeStringArray::from(texts.to_vec())),
        Arc::new(StringViewArray::from(texts.to_vec())),
        Arc::new(texts.into_iter().collect::<DictionaryArray<Int8Type>>()),
        Arc::new(null_value),
    ];
    for layout in layouts {
        let wanted = StringArray::from(vec![Some("a!"), None, Some("é!")]);
        assert_eq!(&*evaluate(Dialect::Gpl, "s & \"!\"", &[("s", layout)]).unwrap(), &wanted);
    }
}

#[test]
fn decimals_and_complex_numbers_go_both_ways() {
    let decimals = |values: Vec<Option<i128>>, precision| {
        Decimal128Array::from(values).with_precision_and_scale(precision, 2).unwrap()
    };
    let prices: ArrayRef = Arc::new(decimals(vec![Some(1050), None, Some(-5)], 5));
    let doubled = evaluate(Dialect::Ecl, "p + p", &[("p", prices)]).unwrap();
    assert_eq!(&*doubled, &decimals(vec![Some(2100), None, Some(-10)], 6));

    let z = evaluate(
        Dialect::Fortran,
        "CMPLX(x, 4.0)",
        &[("x", Arc::new(Float32Array::from(vec![Some(3.0), None])))],
    )
    .unwrap();
    assert_eq!(
        &*evaluate(Dialect::Fortran, "ABS(z)", &[("z", z)]).unwrap(),
        &Float32Array::from(vec![Some(5.0), None])
    );
}

#[test]
fn a_column_of_nulls_and_a_failing_row_give_nulls() {
    assert_eq!(
        evaluate(Dialect::Gpl, "x + 1", &[("x", Arc::new(NullArray::new(2)))])
            .unwrap()
            .null_count(),
        2
    );
    let quotients =
        evaluate(Dialect::Gpl, "1 / x > 0", &[("x", Arc::new(UInt8Array::from(vec![0, 1])))])
            .unwrap();
    assert_eq!(&*quotients, &BooleanArray::from(vec![None, Some(true)]));
}

#[test]
fn a_column_that_is_ambiguous_or_of_no_known_type_is_refused() {
    let numbers: ArrayRef = Arc::new(Float64Array::from(vec![1.0]));
    let refusal =
        |columns: &[(&str, ArrayRef)]| evaluate(Dialect::Gpl, "x", columns).unwrap_err().kind();
    assert_eq!(refusal(&[("x", numbers.clone()), ("X", numbers.clone())]), ErrorKind::Input);
    assert_eq!(refusal(&[("x", Arc::new(Date32Array::from(vec![1])))]), ErrorKind::Type);
    assert_eq!(refusal(&[("y", numbers)]), ErrorKind::UnknownName);
}

#[test]
fn a_null_part_makes_a_complex_number_null() {
    let part = |values: Vec<Option<f64>>| Arc::new(Float64Array::from(values)) as ArrayRef;
    let parts = [
        ("re", part(vec![Some(3.0), None, Some(1.0)])),
        ("im", part(vec![Some(4.0), Some(1.0), None])),
    ];
    let z = Arc::new(StructArray::try_from(parts.to_vec()).unwrap());
    let wanted = Float64Array::from(vec![Some(5.0), None, None]);
    assert_eq!(&*evaluate(Dialect::Fortran, "ABS(z)", &[("z", z)]).unwrap(), &wanted);
}

#[test]
fn a_decimal_is_the_nearest_double_in_a_language_without_decimals() {
    let units = [110, -1, 900719925474099350, 10i128.pow(37) + 1];
    for scale in [0, 2, 22, 23, 37] {
        let fees =
            Decimal128Array::from(units.to_vec()).with_precision_and_scale(38, scale).unwrap();
        let wanted: Float64Array =
            units.iter().map(|n| format!("{n}e-{scale}").parse().ok()).collect();
        assert_eq!(&*evaluate(Dialect::Gpl, "fee", &[("fee", Arc::new(fees))]).unwrap(), &wanted);
    }
}

#[test]
fn a_decimal_with_more_digits_than_its_type_fails_its_row() {
    let amounts = Decimal128Array::from(vec![999, 1000, i128::MIN]).with_precision_and_scale(3, 1);
    let results = evaluate(Dialect::Ecl, "d > 0", &[("d", Arc::new(amounts.unwrap()))]).unwrap();
    assert_eq!(&*results, &BooleanArray::from(vec![Some(true), None, None]));
}

#[test]
fn a_header_that_is_no_name_is_reached_by_its_words() {
    let prices = Arc::new(Float64Array::from(vec![1.5]));
    let doubled = evaluate(Dialect::Gpl, "unit_price * 2", &[("Unit price", prices)]).unwrap();
    assert_eq!(&*doubled, &Float64Array::from(vec![3.0]));
}
