//! Whole functions and files of ECL: structures, aliases, sets, the entry, and nulls.

use exprlift::{Column, Compiler, DivideByZero, Engine, Execution, Type, Value};

use super::{check, ecl};
use crate::cases::describe;
use crate::engines::Engines;

#[test]
fn function_structures() {
    check(&[
        ("REAL g(REAL v) := FUNCTION sq := v * v; RETURN sq + 1; END; g(x)", "f64 7.25"),
        ("r := FUNCTION t := a + 1; RETURN t * t; END;", "i64 64"),
        ("INTEGER1 g(v) := FUNCTION RETURN v; END; g(k)", "i8 -56"),
        ("g(v) := FUNCTION in1(u) := u * v; RETURN in1(2) + in1(v); END; g(g(1))", "i64 15"),
        ("t := 1; g() := FUNCTION t := t + 1; RETURN t; END; g() * 10 + t", "i64 21"),
        ("g(v) := FUNCTION IMPORT Std; ; RETURN (v); END; g(3)", "i64 3"),
        ("function := 2; return := function + 1; end := return; end * function", "i64 6"),
        ("g(v) := FUNCTION t := v; RETURN t; END; t", "unknown_name"),
        ("g(v) := FUNCTION v := 1; RETURN v; END; g(1)", "syntax"),
        ("g(v) := FUNCTION t := v; END; g(1)", "syntax"),
        ("g(v) := FUNCTION RETURN v; t := 1; END; g(1)", "syntax"),
        ("g(v) := FUNCTION RETURN g(v); END; g(1)", "unknown_name"),
        ("g(v) := FUNCTION t := v + p; RETURN 1; END; 1", "type"),
        ("M := MODULE SHARED c := 2; EXPORT g(v) := c * v; END; M.g(a) + m.C", "i64 16"),
        ("M := MODULE EXPORT c := 2; END; c", "unknown_name"),
        ("M := MODULE EXPORT c := 2; END; M + 1", "type"),
    ]);
    let guarded = "#OPTION('divideByZero', 'fail');
        g(v) := FUNCTION q := a DIV v; RETURN IF(v = 0, -1, q); END;";
    check(&[
        (&format!("{guarded} g(z) + g(2)"), "i64 2"),
        (&format!("{} g(z)", guarded.replace("v = 0", "v = 1")), "division_by_zero"),
    ]);
}

#[test]
fn type_aliases() {
    check(&[
        ("Byte := UNSIGNED1; Byte r := 257; r", "u8 1"),
        ("Byte := UNSIGNED1; (Byte)-a + 1", "i64 250"),
        ("T := REAL4; U := T; U g(T v, U n = 2) := v * n; g(x)", "f32 5.0"),
        ("Money := DECIMAL5_2; Prices := SET OF Money; Prices t := [1.005D]; t[1]", "decimal 1.01"),
        ("Types := MODULE EXPORT T := INTEGER1; END; Types.T r := k; (Types.T)(r - 100)", "i8 100"),
        ("g(v) := FUNCTION T := INTEGER1; RETURN (T)v; END; T := 5; (T) - g(k)", "i64 61"),
        ("T := REAL; T + 1", "type"),
        ("T := REAL; T r := s", "type"),
        ("Missing r := 1", "syntax"),
        ("S := SET OF REAL; SET OF S r := []; 1", "syntax"),
    ]);
}

#[test]
fn a_closing_output() {
    check(&[
        ("OUTPUT(a + 1);", "i64 8"),
        ("r := 2; output(r, NAMED('two'))", "i64 2"),
        ("output(v) := -v; output(a)", "i64 -7"),
        ("OUTPUT(a); OUTPUT(z);", "syntax"),
        ("OUTPUT(a, , 'file');", "syntax"),
    ]);
}

#[test]
fn sets() {
    check(&[
        ("[10, 20, 30][a - 5]", "i64 20"),
        ("t := [1, 2.5, 4, 8, 16]; t[a - 2] + t[2] + t[z] + t[a] + t[-a] + t[least]", "f64 18.5"),
        ("[x, a][x]", "f64 7.0"),
        ("t := ['a', 'bcd', 'e', 'f']; t[a - 5] + t[a] + t[1] + t[2][2]", "string bcdac"),
        ("SET OF STRING2 t := ['a']; t[1] + t[a] + '|'", "string a   |"),
        (
            "(STRING)[10000000000000000000.5D, 1, 2, 3][a - 6] + (STRING)[m * x][a]",
            "string 10000000000000000000.50",
        ),
        ("SET OF REAL t := []; t[1]", "f64 0.0"),
        ("t := [1, 2, 3] + [4]; SUM(t[2..]) * 100 + SUM(t[..2]) * 10 + COUNT(t[3..2])", "i64 930"),
        ("SUM([k, k])", "i64 400"),
        ("SUM([f, f])", "f64 0.20000000298023224"),
        ("SUM(1, [m, 0.35D], a)", "decimal -4"),
        ("SUM([1.0e16, 1, -1.0e16])", "f64 0.0"),
        ("AVE([1, 2, a + 2]) + AVE([])", "f64 4.0"),
        ("COUNT([]) + COUNT([s, s], 'a')", "i64 3"),
        ("EXISTS([z]) AND NOT EXISTS([])", "bool true"),
        ("MAX([1, 2], a, [3])", "i64 7"),
        ("g(SET OF REAL c, REAL v) := c[1] + c[2] * v + COUNT(c); g([1, 2], x)", "f64 8.0"),
        ("SET OF INTEGER g(v) := [v, 2 * v]; g(a)[2] + SUM(g(1))", "i64 17"),
        ("SUM((SET OF INTEGER)['1', '20'])", "i64 21"),
        ("sum(u, v) := u - v; count := 1; sum(a, count)", "i64 6"),
        ("SUM([s])", "type"),
        ("[1, s][a]", "type"),
        ("[1, 2][1..a]", "syntax"),
        ("g(SET c) := c[1]; g(1)", "type"),
        ("IF(p, [1], [2])[1]", "type"),
    ]);
    let warnings = |source| ecl().input("x", Type::F64).compile(source).unwrap().warnings().len();
    assert_eq!([warnings("x / SUM(x)"), warnings("SUM([x])")], [1, 0]);
}

#[test]
fn an_array_input_is_a_set() {
    let compiler = ecl().array("c", Type::I32, [0..=2]).input("n", Type::I64);
    let coefficients: Value = [10, 20, 300].into_iter().collect();
    let rows: Vec<_> = (0..5i64).map(|n| vec![coefficients.clone(), n.into()]).collect();
    let answers = |source| -> Vec<String> {
        let answers = Engines::new(&compiler, source).unwrap().agreed(&rows);
        answers.into_iter().map(|answer| answer.unwrap().to_string()).collect()
    };
    assert_eq!(answers("IF(n < 3, c[n], SUM(c))"), ["0", "10", "20", "330", "330"]);
    assert_eq!(
        answers("g(SET OF UNSIGNED1 c, n) := c[n] + COUNT(c);"),
        ["3", "13", "23", "47", "3"]
    );
}

#[test]
fn which_and_the_math_library() {
    check(&[
        ("WHICH(a < 0, p, TRUE)", "u32 2"),
        ("WHICH(a < 0) + REJECTED(p) + WHICH()", "i64 0"),
        ("REJECTED(p, p, a < 0)", "u32 3"),
        ("#OPTION('divideByZero', 'fail'); WHICH(z = 0, a DIV z > 1)", "u32 1"),
        ("WHICH(a)", "type"),
        ("IMPORT Std.Str, Std.Math; -Math.Infinity", "f64 -inf"),
        ("Std.Math.IsNaN(Std.Math.NaN) AND NOT Std.Math.IsNaN(inf)", "bool true"),
        ("Std.Math.IsInfinite(-inf) AND NOT Std.Math.IsInfinite(nan)", "bool true"),
        (
            "Std.Math.IsFinite(a) AND NOT (Std.Math.IsFinite(nan) OR Std.Math.IsFinite(inf))",
            "bool true",
        ),
        ("Std.Math.FMod(-a, x) + Std.Math.FMod(a, z)", "f64 -2.0"),
        ("#OPTION('divideByZero', 'nan'); Std.Math.FMod(a, z)", "f64 nan"),
        ("#OPTION('divideByZero', 'fail'); Std.Math.FMod(a, z)", "domain"),
        ("Std.Math.FMatch(x, 2.5) AND Std.Math.FMatch(x, 3, 0.5)", "bool true"),
        ("Std.Math.FMatch(x, 3, 0.4) OR Std.Math.FMatch(nan, nan, inf)", "bool false"),
    ]);
}

const FILE: &str = "
    IMPORT Std; IMPORT $.Other AS O;
    #WORKUNIT('name', 'rates');
    Layout := RECORD STRING name {MAXLENGTH(9)}; UNICODE town := U'Köln'; END;
    Layout relabel(Layout old) := TRANSFORM SELF.name := old.name + tier(1); SELF := old; END;
    INTEGER twice(INTEGER n) := BEGINC++ return n * 2; /* \" */ ENDC++;
    people := DATASET([{'a'}], Layout) : PERSIST('people');
    Tax := MODULE
        SHARED Amount := REAL8;
        SHARED rates := [0.0, 0.25, 0.5];
        EXPORT sorted(DATASET(Layout) rows) := SORT(rows, name);
        EXPORT parts(n) := DEFINE FUNCTION RETURN MODULE EXPORT half := n / 2; END; END;
        EXPORT tier(Amount income) := DEFINE WHICH(income < 100, income < 1000, TRUE);
        EXPORT Amount due(Amount income, INTEGER1 heads, Amount relief = 10) := FUNCTION
            taxable := MAX(income - heads * relief, 0);
            RETURN taxable * rates[tier(taxable)];
        END;
    END;
    OUTPUT(people); OUTPUT(Tax.due(1, 1));";

#[test]
fn an_entry_is_picked_from_a_file_with_parts_that_are_not_supported() {
    let compiler = ecl().input("heads", Type::F64).input("income", Type::I32);
    let answer = |compiler: &Compiler| {
        describe(
            &Engines::new(compiler, FILE)
                .and_then(|it| it.agreed(&[vec![2.9.into(), 420.into()]]).remove(0)),
        )
    };
    let entry = |name| compiler.clone().entry(name);
    assert_eq!(entry("due").free_variables(FILE).unwrap(), ["income", "heads", "relief"]);
    assert_eq!(entry("due").compile(FILE).unwrap().execution(), Execution::Jit);
    assert_eq!(answer(&entry("TAX.Due")), "f64 100.0");
    assert_eq!(answer(&entry("due").constant("relief", 110)), "f64 50.0");
    assert_eq!(answer(&entry("due").output("taxable")), "f64 400.0");
    assert_eq!(answer(&entry("tier")), "u32 2");
    assert_eq!(answer(&entry("dew")), "unknown_name");
    assert_eq!(answer(&compiler), "syntax");
    for (name, construct) in
        [("relabel", "`RECORD`"), ("twice", "embedded code"), ("sorted", "`RECORD`")]
    {
        let error = entry(name).compile(FILE).unwrap_err();
        assert!(error.to_string().contains(construct), "{error}");
    }
}

#[test]
fn definitions_alone_are_the_function_that_no_other_calls() {
    check(&[
        ("sq(REAL v) := v * v; norm(REAL x, REAL a) := sq(x) + sq(a);", "f64 55.25"),
        ("R := RECORD STRING n; END; c := k; g(UNSIGNED1 tiny) := tiny + c;", "i64 328"),
        ("g(v) := v; r := g(a);", "i64 7"),
        ("g(a) := a; r := g(a) +;", "syntax"),
        ("g(a) := a; other(a) := g(a) +;", "syntax"),
        ("g(a) := a; other(a) := -a;", "input"),
        ("g(absent) := absent;", "unknown_name"),
        ("g(s) := s;", "type"),
    ]);
    let names = ecl().free_variables("c := k; unused := u; g(b, a) := a + b + c + t;").unwrap();
    assert_eq!(names, ["b", "a", "k", "t"]);
    let failing = ecl().input("n", Type::I64).divide_by_zero(DivideByZero::Fail);
    let source = "g(n) := FUNCTION half := n DIV 2; RETURN 1 DIV n; END;";
    let answer =
        |name| describe(&failing.clone().output(name).compile(source).unwrap().eval(&[0.into()]));
    assert_eq!([answer("half"), answer("g")], ["i64 0", "division_by_zero"]);
}

#[test]
fn what_is_not_supported_is_named() {
    for (source, construct) in [
        ("R := RECORD STRING n; END; 1", "`RECORD`"),
        ("f(v) := FUNCTIONMACRO RETURN v; ENDMACRO; 1", "`FUNCTIONMACRO`"),
        ("REAL f(REAL v) := EMBED(Python) return \"v\" ENDEMBED; f(1)", "embedded code"),
        ("f(DATASET(R) d) := COUNT(d);", "`DATASET`"),
        ("M(v) := MODULE EXPORT c := v; END; 1", "`MODULE`"),
        ("f(v) := v; f(v := 1)", "named arguments"),
        ("#IF(TRUE) 1 #END", "`#IF`"),
        ("f(DATA4 v) := 1;", "`DATA4` is not supported"),
        ("r := 1 : STORED('r');", "workflow"),
        ("COUNT(SORT(1))", "datasets"),
        ("IMPORT Std.Math AS M; 1", "AS"),
    ] {
        let error = ecl().compile(source).unwrap_err();
        assert!(format!("{error} {:?}", error.hint()).contains(construct), "{source}: {error}");
    }
}

#[test]
fn names_in_any_script() {
    check(&[("Größe := 2; ΔT(数) := 数 * GRÖßE; δt(a)", "i64 14"), ("\u{301}a", "syntax")]);
}

#[test]
fn nulls() {
    let money = Type::Decimal { precision: 25, scale: 2 };
    let compiler = ecl().input("a", Type::I64).input("s", Type::String).input("m", money);
    for (source, wanted) in [
        ("IsNull(a) AND NOT IsNull(s)", "false true false false"),
        ("Coalesce(a, LENGTH(s), -1)", "1 1 0 -1"),
        ("Coalesce(s, 'none') + '.'", "x. y. none. none."),
        ("Coalesce(m * 2, 0)", "3 0 3 0"),
        ("a > 0 OR s = 'y'", "true true null null"),
        ("a > 0 AND s = 'x'", "true false false null"),
        ("s = 'x' AND a > 0", "true false false null"),
        ("1 IN [a, LENGTH(s)]", "true true null null"),
        ("[5, 6, 7, 8][a]", "5 null 0 null"),
        ("(UNSIGNED)a < 100000000000000000000D", "true null true null"),
    ] {
        for engine in [Engine::Auto, Engine::Interpreter] {
            let formula = compiler.clone().engine(engine).compile(source).unwrap();
            let amounts = Column::from_fn(4, |_| Value::Decimal("1.5".parse().unwrap()));
            let batch = (formula.batch(4))
                .column("a", Column::from(&[1i64, 9, 0, 9]).with_validity(&[0b0101], 0))
                .column("s", Column::from(&["x", "y", "", ""]).with_validity(&[0b0011], 0))
                .column("m", amounts.with_validity(&[0b0101], 0));
            let mut values = vec![Value::Bool(false); 4];
            let outcome = batch.run(&mut values).unwrap();
            let shown = |row: usize| {
                if outcome.is_null(0, row) { "null".into() } else { values[row].to_string() }
            };
            assert_eq!([0, 1, 2, 3].map(shown).join(" "), wanted, "{source}");
        }
    }
}
