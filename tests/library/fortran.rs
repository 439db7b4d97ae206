//! Fortran.

mod functions;
mod generator;

use exprlift::{Compiler, Complex, Dialect, Engine, ErrorKind, Object, Type, Value, View};

use crate::cases::{check_file, check_table, describe, prepare};
use crate::engines::Engines;
use crate::random::Rng;
pub use generator::GENERATOR;

const CASES: &str = include_str!("../cases/fortran.jsonl");

#[test]
fn conformance() {
    check_file(CASES);
}

fn fortran() -> Compiler {
    Compiler::new(Dialect::Fortran)
}

fn check(table: &[(&str, &str)]) {
    let vars = [
        ("I", Value::I32(7)),
        ("IZERO", 0.into()),
        ("NBIG", 5_000_000_000i64.into()),
        ("X", 2.5f32.into()),
        ("D", 2.5.into()),
        ("ZERO", 0.0.into()),
        ("QNAN", (-f64::NAN).into()),
        ("S", "FORMULA".into()),
        ("BYTE", 200u8.into()),
        ("COUNT", u32::MAX.into()),
        ("WIDE", u64::MAX.into()),
        ("PRICE", Value::Decimal("-12.25".parse().unwrap())),
        ("ARM", Object::new(1).into()),
    ];
    check_table(Dialect::Fortran, &vars, table);
}

#[test]
fn lexis() {
    check(&[
        ("I + & ! more\r\n\n ! follows\n & 1", "i32 8"),
        ("J = 1; J + I;", "i32 8"),
        ("'a!b;&' // \"\\n\"\"\"", "string a!b;&\\n\""),
        ("1.00000005960464477539062500001", "f32 1.0000001"),
        ("1.D0.EQ.1.", "bool true"),
        ("INTEGER, PARAMETER :: DP = KIND(1D0)\n0.1_DP", "f64 0.1"),
        ("(-1, +2_8)", "complex64 (-1.0,2.0)"),
        ("REAL = 3\nREAL*8 + REAL(8)", "f32 32.0"),
        ("-2147483648", "overflow"),
        ("9223372036854775808_8", "overflow"),
        ("1D309", "overflow"),
        ("1_2", "type"),
        ("1D0_8", "syntax"),
        ("1 000", "syntax"),
        ("I & 1", "syntax"),
        ("I .IS. 1", "syntax"),
        ("I\n+ 1", "syntax"),
        ("I + 1 = 2", "syntax"),
        ("! nothing", "syntax"),
    ]);
}

#[test]
fn declarations() {
    check(&[
        ("IMPLICIT REAL*8 (A-H, O-Z), LOGICAL (L)\nL = X > 1\nG = 1\nMERGE(G, D, L)", "f64 1.0"),
        ("IMPLICIT COMPLEX(8) (Z)\nZ = I", "complex128 (7.0,0.0)"),
        ("IMPLICIT NONE\nG = 1", "unknown_name"),
        ("REAL(KIND=8) :: G = 1, H\nH = G + 1", "f64 2.0"),
        ("COMPLEX*8 G\nG = D", "complex64 (2.5,0.0)"),
        ("REAL*8 D\nD", "f64 2.5"),
        ("INTEGER D\nD / 4", "i32 0"),
        ("LOGICAL D\nD", "type"),
        ("REAL G\nG", "unknown_name"),
        ("INTEGER*2 G\n1", "type"),
        ("REAL G\nINTEGER G\n1", "syntax"),
        ("PARAMETER (G = 1)\nINTEGER G\n1", "syntax"),
        ("PARAMETER (G = 1)\nG = 2", "type"),
        ("PARAMETER (G = X)\nG", "type"),
        ("G = 1\nREAL H\nG", "syntax"),
        ("REAL G", "syntax"),
    ]);
}

#[test]
fn types_that_fortran_lacks() {
    check(&[
        ("BYTE", "i32 200"),
        ("COUNT + 1", "i64 4294967296"),
        ("WIDE", "overflow"),
        ("PRICE", "f64 -12.25"),
        ("ARM", "type"),
    ]);
}

#[test]
fn statement_functions() {
    check(&[
        ("F(D) = D / 2\nF(1D0)", "f32 0.5"),
        ("F(G) = G + H\nH = 1\nA = F(X)\nH = 10\nA + F(X)", "f32 16.0"),
        ("F(G) = G + X\nH(X) = F(X)\nH(1.0)", "f32 3.5"),
        ("F() = I\nF()", "f32 7.0"),
        ("F(G) = 1 / G\nF(0.0)", "f32 inf"),
        ("CHARACTER F*4, T*2\nF(T) = T // T(1:1)\nF(S) // '.'", "string FOF ."),
        ("F(G) = G\nF(I)", "type"),
        ("F(G) = G\nF(X, X)", "type"),
        ("F(G) = F(G)\nF(X)", "unknown_name"),
        ("F(G) = H(G)\nH(G) = G\nF(X)", "unknown_name"),
        ("F(G, G) = 1\n1", "syntax"),
        ("H = 1\nF(G) = G\n1", "syntax"),
    ]);
}

#[test]
fn arrays() {
    check(&[
        ("INTEGER L(0:9)\nL(I) = 5\nL(2) = 1\nL(7) + L(I - 5) + L(0)", "i32 6"),
        ("COMPLEX, DIMENSION(2, 7) :: G\nG(2, I) = (1, 2)\nG(2_8, 7)", "complex64 (1.0,2.0)"),
        ("CHARACTER*3 T(7)\nT(I) = S\nT(I)(2:2) = 'I'\nT(7) // T(1) // '.'", "string FIR   ."),
        ("REAL G(2, 7)\nG(I - 4, 1) = 1", "bounds"),
        ("REAL G(0)\nG(1) = 1", "bounds"),
        ("REAL G(3)\nG(X) = 1", "type"),
        ("REAL G(3)\nG = 1", "type"),
        ("REAL G(I)\n1", "type"),
        ("REAL X(3)\nX(1)", "type"),
        ("REAL G(3)\nG(1)", "unknown_name"),
    ]);
}

#[test]
fn strings() {
    check(&[
        ("S = 'ab'\nS // '.'", "string ab     ."),
        ("S(2:4) = 'ab'\nS", "string Fab ULA"),
        ("CHARACTER*3 T\nT(2:2) = S\nT", "string  F "),
        ("CHARACTER*(*) T\nPARAMETER (T = 'abc')\nLEN(T)", "i32 3"),
        ("CHARACTER*3 S\nS", "string FOR"),
        ("'abc'(2:)", "string bc"),
        ("S(100:IZERO)", "string "),
        ("S(IZERO:1)", "bounds"),
        ("ADJUSTR(' a  ') // ADJUSTL(' b ')", "string    ab  "),
        ("INDEX(S, '')", "i32 1"),
        ("REPEAT('', NBIG)", "string "),
        ("REPEAT(S, -I)", "domain"),
        ("CHAR(I * 40)", "domain"),
        ("ICHAR(S)", "type"),
        ("X(1:1)", "type"),
        ("S < 1", "type"),
    ]);
}

#[test]
fn only_constants_are_refused() {
    check(&[
        ("G = 0\n1 / G", "f32 inf"),
        ("G = -1\nSQRT(G)", "f32 nan"),
        ("X / 0.0", "f32 inf"),
        ("PARAMETER (G = 0)\n1 / G", "division_by_zero"),
        ("(1, 1) / (0, 0)", "division_by_zero"),
        ("MOD(1.0, 0.0)", "division_by_zero"),
        ("0.0**(-1)", "division_by_zero"),
        ("MERGE(1, 1 / 0, I > 0)", "division_by_zero"),
        ("LOG(0.0)", "domain"),
        ("LOG((0, 0))", "domain"),
        ("ASIN(1 + ABS(-1.0))", "domain"),
        ("ATAN2(0.0, 0.0)", "domain"),
        ("(-8.0)**2.0", "domain"),
        ("EXP(100.0)", "overflow"),
        ("REAL(1D300)", "overflow"),
        ("INT(5000000000_8)", "overflow"),
        ("INT(NBIG)", "i32 705032704"),
    ]);
}

/// The values are gfortran's.
#[test]
fn a_constant_power_is_rounded_once() {
    check(&[
        ("(8.99D0 + 0.3D0) * 0.9D-1 / 8.17D0**7", "f64 3.4411517728275925e-7"),
        ("G = 0.8E-2\nG**6", "f32 2.621441e-13"),
        ("0.8E-2**6", "f32 2.6214407e-13"),
        ("1D1**400", "f64 inf"),
        ("(0, 1)**2", "complex64 (-1.0,0.0)"),
    ]);
}

#[test]
fn a_guarded_operand_cannot_fail() {
    check(&[
        ("IZERO .NE. 0 .AND. I / IZERO .GT. 1", "bool false"),
        ("IZERO == 0 .OR. I < 0 .OR. MOD(I, IZERO) > 1", "bool true"),
        ("MERGE(I / IZERO, -1, IZERO /= 0)", "i32 -1"),
        ("MERGE(S(1:1), S(0:0), I > 0)", "string F"),
        ("IZERO == 0 .AND. I / IZERO > 1", "division_by_zero"),
    ]);
}

#[test]
fn intrinsics_at_their_edges() {
    check(&[
        ("INT(ZERO - 2147483648.9D0)", "i32 -2147483648"),
        ("INT(ZERO + 2147483648D0)", "overflow"),
        ("NINT(ZERO - 2147483648.5D0)", "overflow"),
        ("FLOOR(QNAN)", "overflow"),
        ("INT(-2D0**63 + ZERO, KIND=8)", "i64 -9223372036854775808"),
        ("ANINT(ZERO + 4503599627370497D0)", "f64 4503599627370497.0"),
        ("ANINT(ZERO - 0.49999999999999994D0)", "f64 -0.0"),
        ("CMPLX(D, KIND=8)", "complex128 (2.5,0.0)"),
        ("SIGN(D, QNAN)", "f64 2.5"),
        ("MODULO(2 * D, -D)", "f64 -0.0"),
        ("MODULO(-2 * D, D)", "f64 0.0"),
        ("MOD(D, ZERO)", "f64 nan"),
        ("MAX(X, 3D0, D)", "f64 3.0"),
        ("MOD(NBIG, I)", "i64 2"),
        ("ISHFT(-NBIG, -64)", "i64 0"),
        ("IBITS(-I, IZERO, 32)", "i32 -7"),
        ("ISHFT(1, 5 * I)", "domain"),
        ("BTEST(I, NBIG)", "domain"),
        ("IBITS(I, 30, I)", "domain"),
        ("IZERO**(-I)", "division_by_zero"),
        ("INT(X, I)", "type"),
        ("IFIX(X, 8)", "type"),
        ("SIGN(X, D)", "type"),
        ("AMAX1(X, D)", "f32 2.5"),
        ("CMPLX((1, 2), 3)", "type"),
        ("MERGE(I, X, .TRUE.)", "type"),
    ]);
}

/// The values are gfortran's.
#[test]
fn complex_functions_at_cuts_zeros_and_extremes() {
    let tiny = f64::from_bits(1);
    let (pi, infinity) = (std::f64::consts::PI, f64::INFINITY);
    let table = [
        ("SQRT(Z)", [-4.0, 0.0], [0.0, 2.0]),
        ("SQRT(Z)", [-4.0, -0.0], [0.0, -2.0]),
        ("SQRT(Z)", [-0.0, -0.0], [0.0, -0.0]),
        ("SQRT(Z)", [-infinity, 1.0], [0.0, infinity]),
        ("SQRT(Z)", [1.0, -infinity], [infinity, -infinity]),
        ("SQRT(Z)", [f64::MAX, f64::MAX], [1.4730945569055655e154, 6.101757441282702e153]),
        ("SQRT(Z)", [tiny, tiny], [2.4421097261308304e-162, 1.0115549693666347e-162]),
        ("LOG(Z)", [-1.0, -0.0], [0.0, -pi]),
        ("LOG(Z)", [-0.0, 0.0], [-infinity, pi]),
        ("LOG(Z)", [1.0, 1e-10], [5.0000000000000005e-21, 1e-10]),
        ("LOG(Z)", [0.6, 0.8], [2.2204460492503132e-17, 0.9272952180016123]),
        ("LOG(Z)", [f64::MAX, f64::MAX], [710.1292864836639, pi / 4.0]),
        ("LOG(Z)", [tiny, tiny], [-744.0934983311014, pi / 4.0]),
        ("EXP(Z)", [710.0, 0.8], [1.556439142231316e308, 1.6025697525437584e308]),
        ("EXP(Z)", [1e4, -0.0], [infinity, -0.0]),
        ("SIN(Z)", [0.0, -1e4], [0.0, -infinity]),
        ("COS(Z)", [0.0, 1.0], [1.5430806348152437, -0.0]),
        ("COS(Z)", [0.8, 710.7], [1.5671417683407406e308, -1.613589589047716e308]),
        ("Z**2.5", [0.0, 0.0], [0.0, 0.0]),
    ];
    for (source, [re, im], wanted) in table {
        let engines = Engines::new(&fortran().input("Z", Type::Complex128), source).unwrap();
        let answer = engines.agreed(&[vec![Complex { re, im }.into()]]).remove(0);
        let Ok(Value::Complex128(got)) = answer else { panic!("{source} gave {answer:?}") };
        let is_close =
            |a: f64, b: f64| a.to_bits().abs_diff(b.to_bits()) <= 4 * u64::from(b.is_normal());
        assert!(
            is_close(got.re, wanted[0]) && is_close(got.im, wanted[1]),
            "{source} at {re}, {im}: {got:?}"
        );
    }
}

/// The loop that the unrolled powers must match.
fn by_squaring<T: Copy>(mut x: T, mut n: u64, one: T, multiply: fn(T, T) -> T) -> T {
    let mut power = one;
    while n > 0 {
        if n & 1 == 1 {
            power = multiply(power, x);
        }
        (x, n) = (multiply(x, x), n >> 1);
    }
    power
}

fn expected_power(base: &Value, n: i64, is_long: bool) -> Value {
    let whole = |x: i64| match n < 0 && x.unsigned_abs() != 1 {
        true => 0,
        false => by_squaring(x, n.unsigned_abs(), 1, i64::wrapping_mul),
    };
    macro_rules! real {
        ($x:expr) => {{
            let base = if n < 0 && is_long { 1.0 / $x } else { $x };
            let power = by_squaring(base, n.unsigned_abs(), 1.0, |a, b| a * b);
            Value::from(if n < 0 && !is_long { 1.0 / power } else { power })
        }};
    }
    match *base {
        Value::I32(x) if !is_long => (whole(x.into()) as i32).into(),
        Value::I32(x) => whole(x.into()).into(),
        Value::I64(x) => whole(x).into(),
        Value::F32(x) => real!(x),
        Value::F64(x) => real!(x),
        _ => unreachable!(),
    }
}

#[test]
fn unrolled_powers_match_the_loop() {
    let mut rng = Rng(1);
    let mut bases: Vec<Value> =
        vec![(-1).into(), 2.into(), 3.into(), (-1i64).into(), (-1.0).into()];
    bases.extend([1f32.next_down(), 1f32.next_up(), -0.0].map(Value::from));
    bases.extend([1f64.next_down(), -1f64.next_up()].map(Value::from));
    for ty in [Type::I32, Type::I64, Type::F32, Type::F64].repeat(6) {
        bases.push(rng.value(ty, 1));
    }
    bases.retain(|base| !matches!(base, Value::I32(0) | Value::I64(0)));
    let mut exponents: Vec<i64> = (-3..9).chain([i64::MIN, i32::MIN.into()]).collect();
    exponents.extend((0..64).map(|shift| rng.next() as i64 >> shift));

    for (base, is_long) in bases.iter().flat_map(|base| [(base, false), (base, true)]) {
        let compiler = fortran().input("N", if is_long { Type::I64 } else { Type::I32 });
        let with_input = compiler.clone().input("B", base.ty().unwrap());
        let varying = Engines::new(&with_input, "B**N").unwrap().native;
        let bounded = with_input.compile("B**MOD(N, 100)").unwrap();
        let fixed = compiler.constant("B", base.clone()).compile("B**N").unwrap();
        for &n in &exponents {
            let (n, exponent) =
                if is_long { (n, n.into()) } else { ((n as i32).into(), (n as i32).into()) };
            let row: [Value; 2] = [exponent, base.clone()];
            for (got, n) in
                [(varying.eval(&row), n), (fixed.eval(&row[..1]), n), (bounded.eval(&row), n % 100)]
            {
                assert_eq!(
                    describe(&got),
                    describe(&Ok(expected_power(base, n, is_long))),
                    "{base:?}**{n}"
                );
            }
        }
    }
}

#[test]
fn a_constant_exponent_leaves_only_multiplications() {
    let formula = fortran().input("X", Type::F64).compile("X**12").unwrap();
    let ir = formula.explain(View::Ir).unwrap();
    assert_eq!((ir.matches("= mul").count(), ir.matches("select").count()), (4, 0), "{ir}");
}

#[test]
fn the_host_lends_arrays_constants_and_functions() {
    let compiler = (fortran().constant("N", 2).function("Twice", |byte: u8| 2 * u32::from(byte)))
        .array("Z", Type::Complex64, [0..=1])
        .array("T", Type::String, [1..=2]);
    let complex = |re: f32| Value::from(Complex { re, im: -re });
    let row = [[complex(1.0), complex(2.0)], ["ab".into(), "cde".into()]].map(Value::from_iter);
    for (source, wanted) in [
        ("Z(N - 1)", "complex64 (2.0,-2.0)"),
        ("Z(0) = 5\nZ(0) + Z(1)", "complex64 (7.0,-2.0)"),
        ("COMPLEX*16 Z(N)\nZ(1)", "complex128 (1.0,-1.0)"),
        ("T(N) = T(1)\nT(2) // T(1)(2:)", "string ab b"),
        ("TWICE(100.5)", "i64 200"),
        ("TWICE(N * 128)", "overflow"),
        ("COMPLEX Z(3)\nZ(1)", "type"),
        ("REAL Z\nZ(1) = 0", "type"),
        ("N = 1", "type"),
        ("Z + 1", "type"),
    ] {
        let answer =
            Engines::new(&compiler, source).and_then(|both| both.agreed(&[row.to_vec()]).remove(0));
        assert_eq!(describe(&answer), wanted, "{source}");
    }
}

#[test]
fn named_outputs() {
    let compiler = fortran().input("X", Type::F64).output("n").output("Z");
    let formula = compiler.compile("COMPLEX Z\nN = X\nZ = N").unwrap();
    let types: Vec<Type> = formula.outputs().iter().map(|output| output.ty()).collect();
    assert_eq!(types, [Type::I32, Type::Complex64]);
    assert_eq!(compiler.compile("N = X").unwrap_err().kind(), ErrorKind::UnknownName);
}

#[test]
fn free_variables_are_those_read_before_they_are_assigned() {
    for (source, wanted) in [
        ("REAL*8 A, B, C\nB = A\nA = B + a\nSQRT(B) + SIN", "A SIN"),
        ("PARAMETER (N = 2)\nREAL G(N), H(N)\nG(I) = H(J)\nG(1) + V(N)", "I H J V"),
        ("F(X) = X + G + H\nUNUSED(X) = Y\nG = 1\nF(A)\n", "A H"),
        ("F(X) = X + G\nH(G) = F(G)\nH(1.0) + X", "G X"),
        ("CHARACTER*2 T\nT(I:) = 'a'\nS(:J) = T\nS", "I S J"),
        ("V(J) = INT(X, KIND=8)", "V J X"),
    ] {
        assert_eq!(fortran().free_variables(source).unwrap().join(" "), wanted, "{source}");
    }
    let with_array = fortran().array("SIGN", Type::F32, [1..=3]);
    assert_eq!(with_array.free_variables("SIGN(J) = X\n1").unwrap(), ["SIGN", "J", "X"]);
    assert_eq!(with_array.free_variables("SIGN(2)").unwrap(), ["SIGN"]);
}

#[test]
fn hints() {
    let hint = |source| {
        let error = fortran().input("SPEED", Type::F32).compile(source).unwrap_err();
        error.hint().unwrap().to_owned()
    };
    assert_eq!(
        hint("2 * -SPEED**2 + 1"),
        "add parentheses: `* (-SPEED**2)` (the formula fits the dialect `numpy`)"
    );
    assert_eq!(
        hint("SPEED**-1 * 2"),
        "add parentheses: `** (-1)` (the formula fits the dialect `numpy`)"
    );
    assert_eq!(
        hint("SPEED ^ 2"),
        "a power is written `**` (the formula fits the dialects `gpl`, `freebasic` and `ecl`)"
    );
    assert_eq!(hint("(SPEED, 1)"), "write `CMPLX(SPEED, 1)`");
    assert_eq!(hint("SPEDE"), "did you mean `SPEED`?");
    assert_eq!(hint("SQTR(SPEED)"), "did you mean `SQRT`?");
}

#[test]
fn warnings() {
    let compiler = fortran().input("X", Type::F32).input("D", Type::F64).input("I", Type::I32);
    for (source, wanted) in [
        ("1/2*X", "1/2"),
        ("X**(1/3)", "1/3"),
        ("G = -4/3*I", "4/3"),
        ("0.1*D", "0.1"),
        ("2*3.14*D", "3.14"),
        ("D**(1./3)", "1./3"),
        ("REAL*8 G\nPARAMETER (G = 9.81)\nG", "9.81"),
        ("1 + (-2**2)", "-2**2"),
        ("X != 1", "!="),
        ("Y = 3*X**2\n     1  + 2*X", "1  + 2*X"),
        ("      Y = 3*X**2\n     1  + 2*X", ""),
        ("Y = 3*X**2\n  - 2*X", "- 2*X"),
        ("Y = 3*X !==== note\n-Y", ""),
        ("EXP(-X**2) + 0.1*X*D + 0.5*D + 1E3*D + 0.1D0*D + DBLE(0.1) + 1./4*D", ""),
        ("4/2*X + I/2*X + X*1/2 + REAL(7/2) + MOD(I, 7/2)", ""),
    ] {
        let formula = compiler.compile(source).unwrap();
        let warned = formula.warnings().iter().map(|warning| &source[warning.span().range()]);
        assert_eq!(warned.collect::<Vec<_>>().join(" "), wanted, "{source}");
    }
    assert_eq!(compiler.compile("D + 1.1E-3").unwrap().warnings()[0].hint(), "write `1.1D-3`");
}

#[test]
fn explains_types_and_conversions() {
    let formula = fortran().input("D", Type::F64).compile("-1/2*D**2**3 + SQRT(2.)").unwrap();
    assert_eq!(formula.explain(View::Grouping).unwrap(), "((-((1/2)*(D**(2**3)))) + SQRT(2.))");
    let formula = fortran().input("D", Type::F64).compile("1/2*D").unwrap();
    assert_eq!(
        formula.explain(View::Types).unwrap(),
        "((1:INTEGER/2:INTEGER):INTEGER->REAL(8)*D:REAL(8)):REAL(8)"
    );
}

/// The texts are gfortran's.
#[test]
fn prints_as_list_directed_output() {
    for (value, wanted) in [
        (Value::F32(0.1), "0.100000001"),
        (Value::F32(0.0), "0.00000000"),
        (Value::F32(1e8), "100000000."),
        (Value::F32(1e9), "1.00000000E+09"),
        (Value::F32(f32::INFINITY), "Infinity"),
        (Value::F64(-1.5), "-1.5000000000000000"),
        (Value::F64(0.01), "1.0000000000000000E-002"),
        (Complex { re: 1.0, im: 0.01 }.into(), "(1.0000000000000000,1.00000000000000002E-002)"),
        (Value::Bool(true), "T"),
    ] {
        assert_eq!(Dialect::Fortran.format(&value), wanted);
    }
}

#[test]
fn long_and_deep_formulas_fit_a_small_stack() {
    let chain: String = (1..500).map(|n| format!("F{n}(X) = F{}(X) + 1\n", n - 1)).collect();
    let table = [
        (vec!["X"; 100_000].join(" + "), "f32 100000.0"),
        ("X = X + 1\n".repeat(10_000), "f32 10001.0"),
        (format!("{}X{}", "ABS((1 + ".repeat(250), "))".repeat(250)), "f32 251.0"),
        (vec!["X"; 500].join("**"), "f32 1.0"),
        (format!("F0(X) = X\n{chain}F499(X)"), "f32 500.0"),
        (format!("LEN({})", vec!["CHAR(INT(X))"; 10_000].join("//")), "i32 10000"),
    ];
    let run = move || {
        for (source, wanted) in table {
            assert_eq!(fortran().free_variables(&source).unwrap(), ["X"]);
            let formula = fortran().input("X", Type::F32).compile(&source).unwrap();
            assert_eq!(describe(&formula.eval(&[1f32.into()])), wanted);
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn what_would_grow_too_large_is_stopped() {
    let doubling: String = (1..64).map(|n| format!("F{n}(X) = F{0}(F{0}(X))\n", n - 1)).collect();
    let doubling = format!("F0(X) = X * X + 1\n{doubling}F63(X)");
    assert_eq!(fortran().free_variables(&doubling).unwrap(), ["X"]);
    check(&[
        (&doubling, "limit"),
        (&format!("{}1", "(".repeat(100_000)), "limit"),
        ("REAL G(100000, 100000)\n1", "limit"),
        ("REAL G(-9223372036854775807_8:9223372036854775807_8)\n1", "limit"),
        ("REAL G(16000000)\nG(I) = 1\nG(7)", "f32 1.0"),
        ("REAL G(1000)\nG(7) = 4; G(I) = 1; G(8) = 2; G(I + 1) = G(8) * 3\nG(7) + G(8)", "f32 7.0"),
        ("REAL G(300)\nG(I) = 1; IF (X > 2) G(I) = 2; IF (X > 3) G(7) = 3\nG(7)", "f32 2.0"),
        ("CHARACTER*2000000000 T\nT = S", "limit"),
        ("REPEAT(S, NBIG * 1000000000)", "limit"),
        ("REPEAT(REPEAT(REPEAT('ab', 1000), 1000), 1000)", "limit"),
    ]);
}

/// Splices tokens into the cases. What still compiles can have no free variable but its inputs.
#[test]
fn mangled_formulas_fail_cleanly() {
    const TOKENS: &str = "( ) ( ) , : :: = * ** / // + - & ; ; . ' _8 0 1 8 2.5 1D0 (1,2) 'a' é \
        X I S V G G(1) G(I) F(X) F(X)= (1:) KIND= .AND. .NOT. .EQ. .TRUE. REAL INTEGER COMPLEX \
        CHARACTER DOUBLE PARAMETER DIMENSION IMPLICIT NONE MERGE CMPLX MAX IBITS AIMAG LEN";
    let cases: Vec<serde_json::Value> = CASES.lines().map(|line| line.parse().unwrap()).collect();
    let (mut rng, mut answered) = (Rng(1), 0);
    for case in cases.iter().cycle().take(20_000) {
        let (source, compiler, row) = prepare(case);
        let mut pieces: Vec<&str> =
            source.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..rng.pick(&[1, 1, 2, 8]) {
            let start = rng.below(pieces.len() + 1);
            let end = (start + rng.below(3)).min(pieces.len());
            pieces.splice(start..end, [rng.word(TOKENS), rng.pick(&["", " "])]);
        }
        let source = pieces.concat();
        let names = compiler.free_variables(&source);
        match compiler.engine(Engine::Interpreter).compile(&source) {
            Ok(formula) => {
                let is_input = |name: &String| {
                    formula.inputs().iter().any(|input| input.name().eq_ignore_ascii_case(name))
                };
                assert!(names.unwrap().iter().all(is_input), "{source}");
                answered += usize::from(formula.eval(&row).is_ok());
                formula.explain(View::Types).unwrap();
            }
            Err(error) => assert!(
                error.span().is_some_and(|span| source.get(span.range()).is_some()),
                "{source}"
            ),
        }
    }
    assert!(answered > 200, "only {answered} formulas had a value");
}

#[test]
fn engines_agree_on_random_formulas() {
    GENERATOR.check();
}

#[test]
fn engines_agree_on_random_functions() {
    generator::FUNCTIONS.check_some(60);
}

#[test]
fn len_and_kind_need_only_a_declaration() {
    check(&[
        ("CHARACTER*4 A; A(1:LEN(A)) = 'abcde'; A", "string abcd"),
        ("REAL*8 A; A = REAL(I, KIND(A))", "f64 7.0"),
        ("COMPLEX*16 W; KIND(W) + LEN(S)", "i32 15"),
        ("REAL*8 A; KIND(A) + A", "unknown_name"),
    ]);
}
