//! The digits of decimal results, and the scaled integers that hold those with few.

use exprlift::{Compiler, Dialect, Execution, Type, Value};

use super::ecl;
use crate::engines::Engines;
use crate::random::Rng;

const fn decimal(precision: u8, scale: u8) -> Type {
    Type::Decimal { precision, scale }
}

fn money() -> Compiler {
    (ecl().input("a", decimal(10, 2)).input("b", decimal(10, 2)))
        .input("n", Type::I64)
        .input("k", Type::I16)
        .input("x", Type::F64)
}

#[test]
fn a_result_has_the_narrowest_digits_that_its_operands_allow() {
    for (source, precision, scale) in [
        ("9.99D + 10.5D", 5, 2),
        ("a * b", 20, 4),
        ("a - k", 11, 2),
        ("a * n", 29, 2),
        ("a * 3", 11, 2),
        ("a * 1.19", 13, 4),
        ("a / 100", 12, 4),
        ("a / 0.25D", 11, 2),
        ("a / b", 42, 32),
        ("ROUND(a / b, 3)", 14, 3),
        ("ROUND(a, 5)", 10, 2),
        ("TRUNCATE(a * x)", 32, 0),
        ("IF(x > 0, 0.5D, 1)", 2, 1),
        ("MAP(x > 0 => k, a)", 10, 2),
        ("MAX(a, 0)", 10, 2),
    ] {
        let formula = money().compile(source).unwrap();
        assert_eq!(formula.outputs()[0].ty(), decimal(precision, scale), "{source}");
    }
}

#[test]
fn short_decimals_are_native_code() {
    for source in [
        "a + b > 5000D",
        "(DECIMAL12_2)(a * n * 1.19)",
        "ROUND(a / b, 2) - ROUNDUP(a / k)",
        "IF(a BETWEEN 1 AND 2.5, -a, ABS(b)) / 8",
        "SQRT(a) + (INTEGER)b",
    ] {
        assert_eq!(money().compile(source).unwrap().execution(), Execution::Jit, "{source}");
    }
}

/// Among them the greatest and the least of a type, ties, and values much shorter than their type.
fn awkward(rng: &mut Rng, ty: Type) -> Value {
    let Type::Decimal { precision, scale } = ty else { return rng.value(ty, 1) };
    let (whole, scale) = (usize::from(precision - scale), usize::from(scale));
    let sign = rng.pick(&["", "-"]);
    let text = match rng.below(5) {
        0 => format!("{sign}0{}.{}", "9".repeat(whole), "9".repeat(scale)),
        1 => format!("{sign}0{}.{}", &"21"[..whole.min(2)], &"05"[..scale.min(2)]),
        _ => return rng.value(ty, 1),
    };
    Value::parse(&text, ty).unwrap()
}

/// Inputs of the widest type are spelled out, and so take the routines that define the answers.
#[test]
fn scaled_decimals_give_the_answers_of_spelled_ones() {
    const TYPES: &[(u8, u8)] = &[
        (1, 0),
        (2, 2),
        (9, 3),
        (10, 2),
        (15, 15),
        (16, 4),
        (17, 0),
        (18, 0),
        (18, 6),
        (18, 18),
        (19, 2),
        (28, 10),
        (32, 0),
        (32, 32),
        (34, 2),
        (37, 5),
        (38, 6),
        (38, 19),
        (38, 32),
        (39, 9),
    ];
    const FORMULAS: &str = "a+b a-b a*b a/b -a ABS(a) a<=>b a=b a<=b MIN(a,b) IF(a>0,b,0.5) a+n a*n \
        a-h a*h a<h a*1.19 a/8 a/-0.04D ROUND(a) ROUNDUP(a) TRUNCATE(a) ROUND(a,1) ROUND(a,-1) \
        ROUND(a,-18) ROUND(a,n%9) ROUND(a*b,2) ROUND(a/b,2) ROUND(a/n,12) ROUNDUP(a/b) \
        TRUNCATE(a/b) (REAL)a (INTEGER)a (BOOLEAN)a (STRING)a (@)a (@)a (@)(a/b) (@)n (@)h";
    let mut rng = Rng(1);
    for pattern in FORMULAS.split_whitespace().cycle().take(400) {
        let [a, b, cast] = [(); 3].map(|()| rng.pick(TYPES));
        let name = format!("{}DECIMAL{}_{}", rng.pick(&["", "", "U"]), cast.0, cast.1);
        let types = [decimal(a.0, a.1), decimal(b.0, b.1), Type::I64, Type::U64];
        let rows: Vec<Vec<Value>> =
            (0..12).map(|_| types.map(|ty| awkward(&mut rng, ty)).into()).collect();
        let compiler =
            |a, b| ecl().input("a", a).input("b", b).input("n", Type::I64).input("h", Type::U64);

        let source = pattern.replace('@', &name);
        let scaled = Engines::new(&compiler(types[0], types[1]), &source).unwrap();
        let spelled = pattern.replace("(@)", &format!("({name})(STRING)"));
        let spelled = compiler(decimal(64, 32), decimal(64, 32)).compile(&spelled).unwrap();
        for (answer, row) in scaled.agreed(&rows).into_iter().zip(&rows) {
            let wanted = spelled.eval(row);
            assert_eq!(answer, wanted, "{source} of {a:?} {b:?} {row:?}");
            let ty = scaled.native.outputs()[0].ty();
            assert!(Value::parse(&answer.unwrap().to_string(), ty).is_ok(), "{source}: {row:?}");
        }
    }
}

#[test]
fn a_language_without_decimals_reads_the_nearest_double() {
    let mut rng = Rng(2);
    for ty in [decimal(15, 4), decimal(18, 2), decimal(30, 30), decimal(38, 10), decimal(64, 32)] {
        let engines = Engines::new(&Compiler::new(Dialect::Fortran).input("d", ty), "d").unwrap();
        let rows: Vec<_> = (0..200).map(|_| vec![awkward(&mut rng, ty)]).collect();
        for (answer, row) in engines.agreed(&rows).into_iter().zip(&rows) {
            assert_eq!(answer, Value::parse(&row[0].to_string(), Type::F64), "{ty:#}");
        }
    }
}
