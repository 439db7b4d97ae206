//! FreeBASIC.

mod generator;
mod pointers;
mod robustness;
mod statements;

use exprlift::{Compiler, Dialect, ErrorKind, Execution, Result, Type, Value, View};

use crate::basic::warned;
use crate::cases::{check_file, check_table, describe};
pub use generator::GENERATOR;

const CASES: &str = include_str!("../cases/freebasic.jsonl");

#[test]
fn conformance() {
    check_file(CASES);
}

#[track_caller]
fn check(table: &[(&str, &str)]) {
    let vars = [
        ("a", Value::I64(7)),
        ("z", 0i64.into()),
        ("lo", i64::MIN.into()),
        ("u", u64::MAX.into()),
        ("sb", (-2i8).into()),
        ("x", 2.5.into()),
        ("nan", f64::NAN.into()),
        ("t", true.into()),
        ("s", "Hello".into()),
    ];
    check_table(Dialect::FreeBasic, &vars, table);
}

/// Checks a table whose formulas all start with the same declarations.
#[track_caller]
fn check_after(declarations: &str, table: &[(&str, &str)]) {
    let formulas: Vec<String> =
        table.iter().map(|row| format!("{declarations}\n{}", row.0)).collect();
    let rows = formulas.iter().zip(table).map(|(formula, row)| (formula.as_str(), row.1));
    check(&rows.collect::<Vec<_>>());
}

fn compiler() -> Compiler {
    Compiler::new(Dialect::FreeBasic).input("n", Type::I64).input("x", Type::F64)
}

fn eval(source: &str) -> Result<Value> {
    compiler().compile(source)?.eval(&[3i64.into(), 0.5.into()])
}

#[test]
fn lexis() {
    check(&[
        ("1 + _ ' more\r\n 2 /' a /' nested '/ note\n '/ + 3 : Rem the end", "i64 6"),
        ("1d + 1.5D+1 + 1e1f", "f64 26.0"),
        ("4294967295", "u64 4294967295"),
        ("4294967297ul", "u32 1"),
        ("5&", "i32 5"),
        ("&B11ULL", "u64 3"),
        ("18446744073709551616", "overflow"),
        ("1.5L", "syntax"),
        ("&H1!", "syntax"),
        ("&O8", "syntax"),
        ("a&z", "syntax"),
        ("1&2", "syntax"),
        ("a &b", "syntax"),
        ("a =< 1", "syntax"),
        ("(a < = 1)", "syntax"),
        ("(a => 1)", "syntax"),
        ("/' open", "syntax"),
        ("' nothing", "syntax"),
        ("Dim Len As Long", "syntax"),
        ("Pi", "unknown_name"),
        (r#""a" "b" $"\n""#, r"string ab\n"),
        (r#"!"\65\x42\&h43\&o104\&b1000101\\\"""\0661""#, r#"string ABCDE\""B1"#),
        (r#"Asc(!"\t") + Len(!"\r\n")"#, "i64 11"),
        (r#"!"\q""#, "syntax"),
        (r#"!"\""#, "syntax"),
    ]);
}

#[test]
fn numbers() {
    check(&[
        ("-3 ^ 2", "f64 -9.0"),
        ("(-1) ^ 0", "f64 1.0"),
        ("lo Mod -1", "overflow"),
        ("CUInt(lo) \\ u", "u64 0"),
        ("IIf(z, a \\ 0, 1)", "i64 1"),
        ("a \\ 0 * 0", "division_by_zero"),
        ("a Shl a * 10", "i64 448"),
        ("-x And u", "u64 18446744073709551614"),
        ("-CUInt(a) < 0", "i64 -1"),
        ("Abs(u)", "u64 1"),
        ("Sgn(u)", "i32 -1"),
        ("Sgn(nan)", "i32 -1"),
        ("Fix(-(x - x))", "f64 0.0"),
        ("IIf(nan < x, 1, 2) + (nan AndAlso 1)", "i64 1"),
        ("Not (nan < x)", "i64 -1"),
        ("(a > 1) Imp (a > 9) Eqv (z = 0)", "i64 0"),
        ("CDbl(CUInt(a > 1))", "f64 1.8446744073709552e19"),
        ("CUShort(a > 1)", "u16 65535"),
        ("CUShort(sb)", "u16 65534"),
        ("CByte(x * 120)", "i8 44"),
        ("CULng(-x)", "u32 4294967294"),
        ("CUInt(-x)", "u64 18446744073709551614"),
        ("CInt(nan) + CLng(x * 1e20)", "i64 2147483647"),
        ("BitSet(u - 1, 0)", "u64 18446744073709551615"),
        ("BitReset(a, 1u)", "u64 5"),
        ("Bit(sb, 63)", "i64 -1"),
        ("Cast(Unsigned Long, sb)", "u32 4294967294"),
        ("IIf(z, t, sb)", "i8 -2"),
        ("Abs(t)", "type"),
        ("Sqr(t)", "type"),
        ("t Shl 1", "type"),
        ("t < 1", "type"),
        ("CSign(x)", "type"),
        ("Sin(1, 2)", "type"),
        ("SizeOf(a \\ z) + SizeOf(String) + Len(Byte Ptr) + SizeOf(s) + Len(t)", "i64 65"),
    ]);
}

#[test]
fn strings() {
    check(&[
        ("Str(nan) & Str(-nan) & CSng(nan)", "string nannannan"),
        ("s + s + \"!\" & a - 1", "string HelloHello!6"),
        ("s + s - s", "type"),
        ("s AndAlso 1", "type"),
        ("Left(s, -1) & Right(s, 2) & Mid(s, 6) & Mid(s, 2, 0) & Mid(s, 5, lo)", "string loo"),
        ("InStr(0, s, \"H\") & InStr(4, s, \"l\") & InStr(9, s, \"l\")", "string 040"),
        ("InStrRev(s, \"l\") & InStrRev(s, \"ll\", 3) & InStrRev(s, \"l\", 6)", "string 430"),
        ("InStrRev(s, \"H\", 0) & InStrRev(s, \"\")", "string 00"),
        ("Trim(\"aaa\", \"aa\") & RTrim(\"xabab\", \"ab\") & LTrim(s, \"\")", "string axHello"),
        ("String(2, \"\") & Space(-1) & String(-1, 65) & LCase(s)", "string hello"),
        (
            "Hex(-1) & Hex(4660, 2) & Oct(sb) & Bin(sb, 10)",
            "string FFFFFFFFFFFFFFFF343760011111110",
        ),
        ("Hex(z) & Hex(x)", "string 02"),
        ("Asc(s, 0) + Asc(\"\") + Asc(s, 2)", "i64 101"),
        ("Val(\"&o17\") + Val(\"&\") + Val(\".5e\") + ValInt(\" +1e3\")", "f64 16.5"),
        ("CByte(\"300\")", "i8 44"),
        ("CBool(\"TRUE\") And CBool(\"0.1\") And Not CBool(\"false\")", "bool true"),
        ("s[5]", "bounds"),
        ("s[-1] = 1", "bounds"),
        ("UCase(s)[1] + \"abc\"[0]", "i64 166"),
        ("s[0] += 2\ns", "string Jello"),
        ("Len(s) = 5", "i64 -1"),
        ("Len(Space(a * 1e9))", "limit"),
        ("Len(Hex(1, a * 1e9))", "limit"),
    ]);
}

#[test]
fn statements() {
    check(&[
        ("a + = 1 : a Mod = 5 : a Eqv= 0 : a Imp= 8", "i64 11"),
        ("a + 1 = 8", "i64 -1"),
        ("a <= 7", "i64 -1"),
        ("z AndAlso= 1 \\ z", "i64 0"),
        ("t += 1", "type"),
        ("Const As Short k = 70000, j = k + 1\nj", "i16 4465"),
        ("Const k = \"a\" & 1, j = Len(k) + SizeOf(a)\nk & j", "string a110"),
        ("Const k = 1\nk = 2", "syntax"),
        ("Dim v As Long = 1\nConst k = v", "syntax"),
        ("Dim v As Long\nVar V = 1", "syntax"),
        ("Dim a As Long", "syntax"),
        ("Dim v", "syntax"),
        ("Dim v As Real", "unknown_name"),
        ("Dim v As Any", "type"),
        ("Let a + 1", "syntax"),
        ("Return 1", "syntax"),
        ("Type N As Long", "syntax"),
        ("Type N As Long Ptr\nSizeOf(N)", "i64 8"),
        ("If a > 5 Then a = 1 : z = 2 Else z = 3\na + z", "i64 3"),
        ("If z Then\na \\= z\nElseIf t Then\nVar k = 2\na *= k\nElse\na = 0\nEnd If\na", "i64 14"),
        ("If t Then\nVar k = 2\nEnd If\nk", "unknown_name"),
        ("Var k = 1\nIf t Then Var k = 2 : z = k\nk & z", "string 12"),
        ("If t Then Var k = 1, K = 2\n0", "syntax"),
        ("If t Then\na = 1", "syntax"),
    ]);
}

#[test]
fn arrays() {
    check(&[
        ("Dim m(1 To 2, -1 To 1) As Byte = {{1, 2}, {4, 5, 6}}\nm(2, z) & m(1, 1)", "string 50"),
        ("Dim m(..., 1 To ...) As Long = {{1, 2, 3}, {4}}\nUBound(m) & UBound(m, 2)", "string 13"),
        ("Dim v(9) As Long\nv(a) = 1 : v(z) = 2 : v(a) += 4\nv(7) * 10 + v(a - 7)", "i64 52"),
        ("Dim v(1) As String = {s}\nv(1) = v(z) & 1\nv(1)[0] = 74\nv(z + 1)", "string Jello1"),
        ("Dim v(2 To 5) As Long\nLBound(v, z) & LBound(v, z + 1) & UBound(v, -a)", "string 12-1"),
        ("Dim m(1, 1) As Long\nm(0, 2)", "bounds"),
        ("Dim v(1) As Long\nv(lo) = 1", "bounds"),
        ("Dim v(1) As Long = {1, 2, 3}\n0", "type"),
        ("Dim v(1) As Long\nv + 1", "type"),
        ("Dim v(1 To 0) As Long\n0", "syntax"),
        ("Dim v(a) As Long = {1}\n0", "syntax"),
        ("a(0)", "type"),
    ]);
}

const SHAPES: &str = "
    Type Pt : As Long e, n = 5 : End Type
    Type Shape
        label As String = \"new\"
        corner(1 To 2) As Pt
        weight(1) As Single = {0.5, 1.5}
        nx As Shape Ptr
    End Type";

#[test]
fn records() {
    check_after(
        SHAPES,
        &[
            ("SizeOf(Shape) + Len(Pt)", "i64 64"),
            ("Dim q(2) As Shape\nq(z + 1).corner(2).n + q(2).weight(z + 1)", "f32 6.5"),
            (
                "Dim q As Shape = (s, {(1, 2), (3)})\nq.label & q.corner(2).e & q.corner(2).n",
                "string Hello35",
            ),
            ("Dim q(1) As Shape\nq(z).corner(z + 2).e = a\nq(1) = q(z)\nq(1).corner(2).e", "i32 7"),
            ("Dim q As Pt = (1, 2)\nq = Type(q.n, q.e)\nq.e * 10 + q.n", "i64 21"),
            ("Dim q As Pt = (1, 2), r As Pt = (q)\nr.n", "i32 2"),
            ("IIf(z, Type<Pt>(1 \\ z), Type<Pt>(3, 4)).n", "i32 4"),
            ("Dim q As Shape\nLet(s) = q\ns", "string new"),
            ("Let(a, x, z) = Type<Pt>(1, 2)\na", "type"),
            ("Let(a) = x\na", "type"),
            ("Dim q As Pt = (1, 2, 3)\n0", "type"),
            ("Dim q As Pt, r As Shape\nq = r\n0", "type"),
            ("Dim q As Pt\nq + 1", "type"),
            ("Dim q As Pt\nq", "type"),
            ("Type Ring : inner As Ring : End Type\n0", "type"),
            ("Type Box : q As Pt = Type<Pt>(1) : End Type\nDim b As Box\nb.q.e + b.q.n", "i64 6"),
            (
                "Type Big : c(99999) As Long : End Type\nDim As Big p, q\np.c(a) = 4\nq = p\nq.c(7)",
                "i32 4",
            ),
            ("Type Odd : v As Long = a : End Type\n0", "syntax"),
            (
                "Var p = New Shape[3]\np[1].label &= a\np[1].label & p[2].label & p[2].corner(1).n",
                "string new7new5",
            ),
            ("Var p = New Shape[z]\nDelete[] p\n1", "i64 1"),
            (
                "Var p = New Shape, q = New Shape(s)\n*p = *q\nq->label[0] = 74\nDelete q\np->label",
                "string Hello",
            ),
            (
                "Dim q As Shape\nq.nx = @q\nVar r = *q.nx\nr.label = s\nr.nx->nx->label",
                "string new",
            ),
        ],
    );
}

#[test]
fn functions() {
    check(&[
        (
            "Function f(ByVal w As String) As Long : w = \"\" : End Function\nf(s) & s",
            "string 0Hello",
        ),
        (
            "Function f(w As String) As Long : w = \"\" : End Function\nVar v = s, k = f(v)\nLen(v)",
            "i64 0",
        ),
        ("Function f(ByRef k As Long) As Long : k += 1 : f = k : End Function\nf(a + 1)", "i32 9"),
        ("Function f(ByRef k As Long) As Long : End Function\nf(x)", "type"),
        (
            "Function f(ByRef k As UByte) As Long : k = 255 : End Function\nVar v = sb\nf(v)\nv",
            "i8 -1",
        ),
        (
            "Function f(ByRef k As Integer) As Long : k = 1 : End Function\nz AndAlso f(a)\na",
            "i64 7",
        ),
        ("Function f() As Long : Return 1 : Return 1 \\ 0 : End Function\nf = 1", "i64 -1"),
        (
            "Function f(k As Long) As Long\nf = 1\nIf k Then Exit Function\nf = 2\nEnd Function\nf(a) & f(z)",
            "string 12",
        ),
        ("Const k = 2\nFunction f(a As Long) As Long : Return a * k : End Function\nf(3)", "i32 6"),
        ("Dim k As Long\nFunction f() As Long : Return k : End Function\n1", "unknown_name"),
        ("Function f() As Long : Return a : End Function\n1", "unknown_name"),
        ("Function f() As Long : Return k : End Function\nConst k = 1\nf", "unknown_name"),
        ("Function f(k As Long) As Long : End Function\nf()", "type"),
        ("Function f() As Long : End Function\nConst k = f()", "syntax"),
        ("Function f() As Long : End Function", "i32 0"),
    ]);
}

#[test]
fn recursion_takes_every_kind_of_parameter() {
    let functions = "
        Type Pair : As Integer p, q : tag As String : End Type
        Type Node : v As Integer : nx As Node Ptr : End Type
        Function Flip(w As String) As String
            If Len(w) < 2 Then Return w
            Return Flip(Mid(w, 2)) & Left(w, 1)
        End Function
        Function Fib(ByVal r As Pair, k As Integer) As Pair
            r.tag &= k
            Return IIf(k = 0, r, Fib(Type(r.q, r.p + r.q, r.tag), k - 1))
        End Function
        Function Build(k As Integer) As Node Ptr
            Return IIf(k = 0, 0, New Node(k, Build(k - 1)))
        End Function
        Function Drain(p As Node Ptr, ByRef total As Double) As Integer
            If p = 0 Then Return 0
            total += p->v
            Drain = 1 + Drain(p->nx, total)
            Delete p
        End Function
        Function Depth(k As Integer) As Integer : Return IIf(k, 1 + Depth(k - 1), 0) : End Function";
    check_after(
        functions,
        &[
            ("Flip(s) & s", "string olleHHello"),
            (
                "Dim r As Pair = (0, 1)\nVar f = Fib(r, a)\nf.p & f.tag & Len(r.tag)",
                "string 13765432100",
            ),
            ("Var v = x, k = Drain(Build(a), v)\nk & \" \" & v", "string 7 30.5"),
            ("Depth(a * 1000)", "i64 7000"),
            ("Depth(-a)", "limit"),
        ],
    );
}

#[test]
fn numbers_arrays_records_and_plain_functions_are_native() {
    let source = "
        Type Pt : As Double e, h(2) : End Type
        Function Bump(ByRef k As Integer, q As Pt) As Pt
            k += 1
            If k > 2 Then q.h(k Mod 3) = k
            Return q
        End Function
        Dim v(3) As Pt
        v(n And 3).e = x
        Var f = @Bump
        Let(x) = f(n, v(1))
        Bump(n, v(n And 3)).h(1) + x + table(n) + Len(x)";
    let formula = compiler().array("table", Type::U8, [0..=9]).compile(source).unwrap();
    assert_eq!(formula.execution(), Execution::Jit);
    let row = [5i64.into(), 0.5.into(), (10..20u8).collect()];
    assert_eq!(formula.eval(&row), Ok(Value::F64(32.5)));
}

#[test]
fn constant_divisors_and_plain_logic_leave_lean_ir() {
    let ir = |source| compiler().compile(source).unwrap().explain(View::Ir).unwrap();
    for check in ["division_by_zero", "overflow"] {
        assert!(ir("n \\ n").contains(check));
        assert!(!ir("n \\ 3600 Mod 24").contains(check));
    }
    assert!(ir("x > 0").contains("select"));
    assert!(!ir("IIf(x > 0 And Not x > 1, x, 0.5)").contains("select"));
}

#[test]
fn the_host_lends_functions_constants_and_arrays() {
    let compiler = compiler()
        .array("m", Type::String, [1..=2, 0..=1])
        .constant("g", 10u8)
        .function("Tag", |text: String, number: i16| format!("{text}{number}"))
        .function("Seven", || 7.0);
    let row = [3i64.into(), 0.5.into(), ["a", "b", "c", "d"].into_iter().collect()];
    let answer =
        |source| describe(&compiler.compile(source).and_then(|formula| formula.eval(&row)));
    assert_eq!(answer("Tag(m(2, 0), x + g) & Seven"), "string c107");
    assert_eq!(answer("m(1, 1) = \"B\"\nVar p = @m(1, 0)\np[1] & p[n]"), "string Bd");
    assert_eq!(
        answer(
            "Function f(k As Long) As String : Return IIf(k, Tag(f(k - 1), g), \"\") : End Function
            Const g = 1
            f(2) & g"
        ),
        "string 10101"
    );
    assert_eq!(answer("g = 1"), "syntax");
    assert_eq!(answer("Tag(1, 1)"), "type");
}

#[test]
fn a_large_array_input_has_an_address() {
    let formula = compiler().array("v", Type::F32, [1..=50_000]).compile("(@v(1))[n]").unwrap();
    let row = [49_999i64.into(), 0.0.into(), (1..=50_000).map(|k| k as f32).collect()];
    assert_eq!(formula.eval(&row), Ok(Value::F32(50_000.0)));
}

#[test]
fn named_outputs() {
    let compiler = compiler().output("Half").output("n").output("k");
    let formula = compiler
        .compile("Const k = 1\nVar half = n / 2, p = New Long\n*@n += k\nDelete p")
        .unwrap();
    let values = formula.eval_all(&[3i64.into(), 0.0.into()]).unwrap();
    assert_eq!(values, [Value::F64(1.5), Value::I64(4), Value::I64(1)]);
    assert_eq!(compiler.compile("1").unwrap_err().kind(), ErrorKind::UnknownName);
}

#[test]
fn free_variables_leave_out_what_is_declared_or_built_in() {
    let source = "
        Type Pt : e As Long : End Type
        Function f(k As Long) As Long : Dim d As Long : Return k + d : End Function
        Dim q As Pt = (b), r As Long = q.e + SizeOf(Pt) + Len(s)
        If c Then Var inner = 1 : r += inner
        pt = f(k) + v(r) + inner + Cast(Pt Ptr, @q)->e + B + True";
    let names = Compiler::new(Dialect::FreeBasic).free_variables(source).unwrap();
    assert_eq!(names, ["b", "s", "c", "pt", "k", "v", "inner"]);
}

#[test]
fn reserved_words_and_printing() {
    let dialect: Dialect = "freebasic".parse().unwrap();
    assert!(["len", "MOD", "Double", "For", "Rem"].iter().all(|word| dialect.is_reserved(word)));
    assert!(!["pi", "name", "width"].iter().any(|word| dialect.is_reserved(word)));
    assert_eq!(dialect.format(&(0.1 * 3.0).into()), "0.3");
    assert_eq!(dialect.format(&12345678f32.into()), "1.234568e+07");
    assert_eq!(dialect.format(&true.into()), "true");
}

#[test]
fn errors_give_advice() {
    for (source, advice) in [
        ("Sqrt(x)", "`Sqr`"),
        ("Dim total As Long\ntotl", "`total`"),
        ("Dim v As Dooble", "`Double`"),
        ("Type R : speed As Long : End Type\nDim q As R\nq.sped", "`speed`"),
        ("Function f() As Long : Return n : End Function\nf", "argument"),
        ("Print n", "last line"),
        ("If n Then x", "`Else`"),
        ("n == 1", "single `=`"),
        ("n << 1", "`Shl`"),
        ("\"a\" &b", "space"),
    ] {
        let error = eval(source).unwrap_err();
        assert!(error.hint().is_some_and(|hint| hint.contains(advice)), "{source}: {error}");
    }
}

#[test]
fn warnings() {
    let compiler = compiler().input("flag", Type::Bool);
    let warned = |source| warned(&compiler, source);
    assert_eq!(warned("1 + -2 ^ 2"), ["-2 ^ 2"]);
    assert_eq!(warned("2 < x < 10"), ["2 < x < 10"]);
    assert_eq!(warned("n And 1 <> 0"), ["n And 1 <> 0"]);
    assert_eq!(warned("n And 4 > 0"), ["n And 4 > 0"]);
    assert_eq!(warned("x + n Shl n+1"), ["n Shl n+1"]);
    for ordinary in [
        "Exp(-x^2)",
        "(n And 1) <> 0",
        "n > 0 And x > 0 And n <> 3",
        "Not n = 1 Or x = 2",
        "flag And n = 2",
        "n And x > 2",
        "(n Shl 4) + n",
        "n Shl (n + 1)",
    ] {
        assert_eq!(warned(ordinary), [""; 0], "{ordinary}");
    }
}

#[test]
fn explains_types_and_conversions() {
    let formula = compiler().compile("-*@n ^ 2 \\ 3 & x").unwrap();
    assert_eq!(formula.explain(View::Grouping).unwrap(), "(((-((*(@n)) ^ 2)) \\ 3) & x)");
    assert_eq!(
        compiler().compile("n / 2 Shl 1").unwrap().explain(View::Types).unwrap(),
        "((n:Integer->Double / 2:Integer->Double):Double->Integer Shl 1:Integer):Integer"
    );
}

#[test]
fn engines_agree_on_random_formulas() {
    GENERATOR.check();
}

#[test]
fn len_evaluates_only_a_string() {
    check_after(
        "Type N : x As Long : End Type : Dim p As N Ptr, v(3) As Short
        Function f(ByRef n As Integer) As Integer : n += 1 : End Function",
        &[
            ("Len(*p) + Len(p->x) + Len(v(9)) + Len(a \\ z)", "i64 18"),
            ("Var n = a : Len(f(n)) + n", "i64 15"),
            ("Var n = a : Len(Str(f(n))) + n", "i64 9"),
            ("Len(Str(a \\ z))", "division_by_zero"),
            ("Len(*StrPtr(s)) + Len(s)", "i64 10"),
            ("Const k = Len(\"ab\" & \"c\") : k", "i64 3"),
            (&format!("{}a{}", "Len(Str(".repeat(250), "))".repeat(250)), "i64 1"),
        ],
    );
}

#[test]
fn a_long_array_of_records_gets_its_defaults() {
    check_after(
        "Type N : x As Integer = 3 : y As Byte : t As String = \"ab\" : End Type",
        &[
            ("Dim v(2999) As N = {(5)} : v(0).x & v(a).x & v(2999).t & v(a).y", "string 53ab0"),
            ("Dim v(2999) As N : v(a * 500).x", "bounds"),
        ],
    );
    let source = "Type N : x As Integer = 1 : End Type : Dim v(99999) As N : v(99996 + n).x";
    assert_eq!(eval(source), Ok(Value::I64(1)));
}
