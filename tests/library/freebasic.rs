//! FreeBASIC.

use exprlift::{Compiler, Dialect, ErrorKind, Execution, Result, Type, Value, View};

use crate::cases::{check_file, check_table, describe};
use crate::random::{Generator, Rng};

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
        ("Dim v(a) As Long\n0", "syntax"),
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
        ("Function f() As Long : End Function", "syntax"),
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
fn function_pointers() {
    let functions = "
        Type Rule As Function(As Double) As Double
        Function Half(v As Double) As Double : Return v / 2 : End Function
        Function Twice(v As Double) As Double : Return v * 2 : End Function
        Function Count(v As String) As Long : Return Len(v) : End Function
        Function Iterate(f As Rule, v As Double, k As Long) As Double
            Return IIf(k, Iterate(f, f(v), k - 1), v)
        End Function
        Function Own(f As Any Ptr, k As Long) As Long
            Return IIf(k, k + Cast(Function(As Any Ptr, As Long) As Long, f)(f, k - 1), 0)
        End Function";
    check_after(
        functions,
        &[
            ("IIf(t, @Half, @Twice)(x)", "f64 1.25"),
            ("Dim v(1) As Rule = {@Half, ProcPtr(Twice)}\nIterate(v(z + 1), x, 3)", "f64 20.0"),
            ("Own(@Own, a)", "i32 28"),
            ("Dim f As Rule\n(f = 0) + (@Half <> @Twice)", "i64 -2"),
            ("Dim f As Rule = @Count\n0", "type"),
            ("ProcPtr(a)", "type"),
            ("Dim f As Rule\nf(x)", "null"),
            ("Cast(Rule, a)(x)", "pointer"),
            ("Cast(Rule, @Count)(x)", "pointer"),
            ("Cast(Rule, Cast(Integer, @Half) + 1)(x)", "pointer"),
            ("Cast(Rule, @a)(x)", "pointer"),
            ("*CPtr(Byte Ptr, @Half)", "pointer"),
        ],
    );
}

#[test]
fn a_variable_keeps_its_contents_when_its_address_is_taken() {
    check(&[
        ("a += 1\nVar p = IIf(z, @a, @lo)\na += 1\na", "i64 9"),
        (
            "Dim v(9) As Short = {1, 2, 3, 4}\nv(a) = 8\nVar k = v(z)\n(@v(0))[7] + (@v(9))[-6]",
            "i64 12",
        ),
        ("Dim v(1) As Long\nIf z Then v(a) = 1\nVar p = @v(0)\np[0] + p[1]", "i64 0"),
        (
            "Function f(ByRef k As Integer) As Long\n*@k += 1\nk += 1\nEnd Function\nVar v = a\nf(v)\nv",
            "i64 9",
        ),
        ("Function f(k As Long) As Long : Return *@k : End Function\nIIf(z, f(1), f(2))", "i32 2"),
        ("*@t And *@sb", "i64 -2"),
        ("Var p = @s[1]\ns[2] = 76\n*p = 69\ns & p[1]", "string HELlo76"),
    ]);
}

#[test]
fn pointers() {
    check(&[
        ("Var p = StrPtr(s)\n*p + 1", "i64 73"),
        ("Var p = StrPtr(s)\n(p[1] = 101) & (p[1] = \"ello\") & Len(*p)", "string -1-15"),
        ("Var p = StrPtr(s)\np[0] = 74\nVar w = *p\np[3] = \"\"\nw & *p", "string JelloJel"),
        ("Dim k As Long = *StrPtr(s)\nk & *@\"lit\"", "string 72lit"),
        ("Dim w As String\n(StrPtr(w) = 0)", "i64 -1"),
        ("CPtr(Integer Ptr, @s)[1]", "i64 5"),
        ("*Cast(Integer Ptr, Cast(Integer, @a))", "i64 7"),
        ("*(@a + 1000 - 1000)", "i64 7"),
        ("Dim p As Long Ptr\nCast(Integer, p + 3)", "i64 12"),
        (
            "Var v = -nan, f = CSng(v)\nHex(*CPtr(Integer Ptr, @v)) & Hex(*CPtr(Long Ptr, @f))",
            "string 7FF80000000000007FC00000",
        ),
        ("@a", "type"),
        ("@(a + 1)", "type"),
        ("@a + x", "type"),
        ("@a - @sb", "type"),
        ("@a > 1", "type"),
        ("Dim p As Any Ptr = @a\n*p", "type"),
        ("Dim p As Long Ptr = a\n0", "type"),
        ("Delete a\n0", "type"),
    ]);
}

/// Checks a table of formulas, the kind of their errors, and the text that those point at.
#[track_caller]
fn check_errors(table: &[(&str, ErrorKind, &str)]) {
    for &(source, kind, place) in table {
        let error = eval(source).expect_err(source);
        assert_eq!(
            (error.kind(), &source[error.span().unwrap().range()]),
            (kind, place),
            "{source}"
        );
    }
}

#[test]
fn null_pointers() {
    check_errors(&[
        ("Dim p As Long Ptr\n*p = 1", ErrorKind::Null, "*p"),
        ("Dim p As Long Ptr\np[n]", ErrorKind::Null, "p[n]"),
        ("Dim p As String Ptr\n*p", ErrorKind::Null, "*p"),
        (
            "Type R : a As Long : w As String : End Type\nDim p As R Ptr\np->w",
            ErrorKind::Null,
            "p->w",
        ),
        ("*StrPtr(\"\")", ErrorKind::Null, "*StrPtr(\"\")"),
    ]);
}

#[test]
fn pointers_out_of_range() {
    let outside = |source, place| (source, ErrorKind::Bounds, place);
    check_errors(&[
        outside("Var p = New Long[n]\np[n]", "p[n]"),
        outside("Var p = New Long[n]\np[-1] = 0", "p[-1]"),
        outside("Var p = @n, q = @x\np[1]", "p[1]"),
        outside("Var p = @n\np[1 Shl 61]", "p[1 Shl 61]"),
        outside("Var p = @n, q = @x\n*(p + (1 Shl 29))", "*(p + (1 Shl 29))"),
        outside("Var p = @n + (1 Shl 40)\np -= (1 Shl 28) - 1\n*p", "*p"),
        outside("Dim b As Byte\n*CPtr(Long Ptr, @b)", "*CPtr(Long Ptr, @b)"),
        outside("Var p = StrPtr(\"ab\")\n*p = \"abc\"", "*p"),
        outside("n = -1\nVar p = CPtr(ZString Ptr, @n)\n*p", "*p"),
    ]);
}

fn misuse<'t>(source: &'t str, place: &'t str) -> (&'t str, ErrorKind, &'t str) {
    (source, ErrorKind::Pointer, place)
}

#[test]
fn dangling_pointers() {
    check_errors(&[
        misuse("Var p = New Long\nDelete p\nVar q = New Long\n*p", "*p"),
        misuse("Function f() As Long Ptr\nDim k As Long\nReturn @k\nEnd Function\n*f()", "*f()"),
        misuse(
            "Function f(k As Long) As Long Ptr\nReturn IIf(k, f(k - 1), @k)\nEnd Function\n*f(n)",
            "*f(n)",
        ),
        misuse("Dim p As Long Ptr\nIf n Then Dim k As Long : p = @k\n*p", "*p"),
        misuse("Var s = \"ab\", p = StrPtr(s)\ns &= n\n*p", "*p"),
        misuse("Var s = New String(\"ab\"), p = StrPtr(*s)\nDelete s\n*p", "*p"),
    ]);
}

#[test]
fn memory_freed_twice_or_wrongly() {
    check_errors(&[
        misuse("Var p = New Long, q = p\nDelete p\nDelete q\n0", "Delete q"),
        misuse("Delete @n\n0", "Delete @n"),
        misuse("Var p = New Long[n]\nDelete[] p + 1\n0", "Delete[] p + 1"),
        misuse("Var p = New Long[n]\nDelete p\n0", "Delete p"),
        misuse("Var p = New Long\nDelete[] p\n0", "Delete[] p"),
        misuse("Var p = StrPtr(\"ab\")\nDelete p\n0", "Delete p"),
    ]);
}

#[test]
fn forged_pointers_and_strings() {
    check_errors(&[
        misuse("Var p = Cast(Long Ptr, n)\n*p", "*p"),
        misuse("Var q = @n, p = Cast(Long Ptr, &H7FFE12345678)\n*p = 1", "*p"),
        misuse("Var p = Cast(Long Ptr, -1)\nDelete p\n0", "Delete p"),
        misuse("Var q = @n, r = @x, p = Cast(Long Ptr, Cast(Integer, q) + (1 Shl 32))\n*p", "*p"),
        misuse("Var q = @n, p = Cast(Long Ptr, Cast(Integer, q) Or (1 Shl 63))\n*p", "*p"),
        misuse(
            "Dim v(2) As Integer = {Cast(Integer, @n), 8}\nVar p = CPtr(String Ptr, @v(0))\n*p",
            "*p",
        ),
        misuse("Var w = \"ab\"\nCPtr(Integer Ptr, @w)[1] = 1 Shl 40\nLen(w)", "w"),
        misuse("Var w = \"ab\"\n*CPtr(Integer Ptr, @w) = n\nw = \"c\"", "w"),
    ]);
}

#[test]
fn addresses_are_the_same_in_every_evaluation() {
    let formula = compiler().compile("Cast(Integer, New Long) Xor Cast(Integer, @x)").unwrap();
    let address = || formula.eval(&[0i64.into(), 0.0.into()]).unwrap();
    assert_eq!(address(), std::thread::scope(|scope| scope.spawn(address).join().unwrap()));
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
        ("For i = 1 To 3\nNext", "no loops"),
        ("Dim Shared k As Long", "ByRef"),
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
    let warned = |source: &'static str| -> Vec<&str> {
        let formula = compiler.compile(source).unwrap();
        formula.warnings().iter().map(|warning| &source[warning.span().range()]).collect()
    };
    assert_eq!(warned("1 + -2 ^ 2"), ["-2 ^ 2"]);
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

/// Evaluates on a thread with a 2 MiB stack.
fn eval_on_small_stack(source: String) -> String {
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(move || {
        _ = compiler().free_variables(&source);
        describe(&eval(&source))
    });
    thread.unwrap().join().unwrap()
}

#[test]
fn long_formulas_work() {
    assert_eq!(eval_on_small_stack(format!("n{}", " + n".repeat(99_999))), "i64 300000");
    let declarations: String =
        (1..10_000).map(|k| format!("Var v{k} = v{} + 1\n", k - 1)).collect();
    assert_eq!(eval_on_small_stack(format!("Var v0 = n\n{declarations}")), "i64 10002");
    let updates = "v(n) += 1\n".repeat(10_000);
    assert_eq!(eval_on_small_stack(format!("Dim v(9) As Long\n{updates}")), "i32 10000");
    let joined = format!("Var w = Str(n)\nLen(w{})", " + w".repeat(99_999));
    assert_eq!(eval_on_small_stack(joined), "i64 100000");
}

#[test]
fn deep_formulas_work_up_to_a_limit() {
    let shapes = [
        ("(", "n", ")"),
        ("Abs(", "n", ")"),
        ("*@(", "n", ")"),
        ("IIf(x, ", "n", ", 0)"),
        ("If x Then\n", "n = 3", "\nEnd If\nn"),
    ];
    for (open, middle, close) in shapes {
        let nested = |depth| format!("{}{middle}{}", open.repeat(depth), close.repeat(depth));
        assert_eq!(eval_on_small_stack(nested(500)), "i64 3", "{open}");
        assert_eq!(eval_on_small_stack(nested(50_000)), "limit", "{open}");
    }
    let returns_itself = |depth| format!("SizeOf({}Long)", "Function() As ".repeat(depth));
    assert_eq!(eval_on_small_stack(returns_itself(1900)), "i64 8");
    assert_eq!(eval_on_small_stack(returns_itself(50_000)), "limit");
    assert_eq!(eval_on_small_stack(format!("n{}", "[0]".repeat(100_000))), "limit");
}

#[test]
fn what_would_grow_without_bound_is_stopped() {
    let tower = |first: &str, next: fn(usize, usize) -> String, height: usize, last: &str| {
        let floors: String = (1..=height).map(|k| next(k, k - 1) + "\n").collect();
        format!("{first}\n{floors}{last}")
    };
    let doubled_type = |k, j| format!("Type T{k} : As T{j} a, b : End Type");
    let sources = [
        tower(
            "Function f0(v As Double) As Double : Return v + 1 : End Function",
            |k, j| {
                format!(
                    "Function f{k}(v As Double) As Double : Return f{j}(f{j}(v)) : End Function"
                )
            },
            60,
            "f60(x)",
        ),
        tower("Type T0 : a As Byte : End Type", doubled_type, 60, "0"),
        tower("Type T0 : a As Byte = 1 : End Type", doubled_type, 25, "0"),
        tower("Type T0 : a As Byte : End Type", doubled_type, 25, "Dim As T25 p, q\np = q\n0"),
        tower("Var w = Str(n)", |_, _| "w &= w".into(), 60, "Len(w)"),
        "Dim v(1000000000) As Long\n0".into(),
        "Dim v(9999, 9999, 9999, 9999, 9999) As Byte\n0".into(),
        "Dim v(-9223372036854775807 To 9223372036854775807) As Byte\n0".into(),
        "Var p = New Double[n Shl 40]\n0".into(),
        "Var p = New Double[1 Shl 61]\n0".into(),
        "Var p = New Byte[-n]\n0".into(),
        "Function f() As Long : Var p = New Byte[999999] : Return f() : End Function\nf".into(),
        "Function f(k As Long) As Long
            Delete[] New Byte[999999]
            Return IIf(k, f(k - 1) + f(k - 1), 1)
        End Function
        f(99)"
            .into(),
    ];
    for source in sources {
        assert_eq!(eval_on_small_stack(source.clone()), "limit", "{source}");
    }
}

#[test]
fn mutated_cases_never_panic() {
    const EXTRA: &str = "( ) [ ] { } , : . -> @ * = & \" ' _ ... é 0 1e99 New Delete Type End If \
        Then Else Function Return Dim Var Const Let As Ptr Any ZString String ByRef To StrPtr Len";
    let cases: Vec<serde_json::Value> =
        CASES.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (mut rng, mut answered) = (Rng(1), 0);
    for case in cases.iter().cycle().take(cases.len() * 20) {
        let (source, compiler, row) = crate::cases::prepare(case);
        let pieces = |text| str::split_inclusive(text, [' ', '\n', '(', ')', '[', ']', ',', '.']);
        let mut words: Vec<&str> = pieces(source).collect();
        let donor: Vec<&str> =
            pieces(cases[rng.below(cases.len())]["formula"].as_str().unwrap()).collect();
        let at = rng.below(words.len());
        match rng.below(4) {
            0 => _ = words.remove(at),
            1 => words[at] = rng.pick(&donor),
            2 => _ = words.splice(at..at, [rng.word(EXTRA), " "]),
            _ => _ = words.splice(at.., donor[rng.below(donor.len())..].iter().copied()),
        }
        let source = words.concat();
        match compiler.compile(&source).and_then(|formula| formula.eval(&row)) {
            Ok(_) => answered += 1,
            Err(error) => assert!(source.get(error.span().unwrap().range()).is_some(), "{source}"),
        }
    }
    assert!(answered > cases.len());
}

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::FreeBasic,
    inputs: &[
        ("sb", Type::I8),
        ("ub", Type::U8),
        ("sh", Type::I16),
        ("us", Type::U16),
        ("lg", Type::I32),
        ("ul", Type::U32),
        ("i", Type::I64),
        ("u", Type::U64),
        ("f", Type::F32),
        ("x", Type::F64),
        ("y", Type::F64),
        ("p", Type::Bool),
        ("s", Type::String),
    ],
    formula,
};

const TYPES: &str = "Byte UByte Short UShort Long ULong Integer UInteger Single Double";

fn formula(rng: &mut Rng) -> String {
    let (ty, other) = (rng.word(TYPES), rng.word(TYPES));
    let op = rng.word("+ - * / \\ ^ Mod And Or Xor Eqv Imp Shl Shr AndAlso OrElse");
    let [a, b, c] = [2, 2, 1].map(|depth| number(rng, depth));
    match rng.below(24) {
        0 | 1 => format!("Dim t As {ty} = {a}\nt {op}= {b}\nt"),
        2 => format!("Dim v(3) As {ty} = {{1, 2, {a}, 9}}\nv({c} And 3) {op}= {b}\nv(ub Mod 5)"),
        3 => format!(
            "Type R : e As {ty} : n(1) As {other} : End Type\nDim q(1) As R\n\
            q(p And 1) = Type({a}, {{{b}}})\nIf {c} Then q(0).e {op}= 3\nq(0).e + q(1).n(0)"
        ),
        4 => format!(
            "Function g(ByRef v As {ty}, w As {other}) As {other}\nIf w < 3 Then Return v\n\
            v {op}= w\nEnd Function\nDim t As {ty} = {a}\nVar r = {c} AndAlso g(t, {b})\nt + r"
        ),
        5 => format!(
            "Function g(v As {ty}, k As Long) As {ty}\nReturn IIf(k, g(v {op} k, k - 1), v)\n\
            End Function\ng({a}, ub And 3)"
        ),
        6 => format!(
            "Var q = New {ty}[8]\nq[0] = {a}\n*(q + (us And 1)) {op}= {b}\n\
            Var r = CPtr({other} Ptr, q)[ub Mod 3]\nDelete[] q\nr"
        ),
        7 => format!("Mid(s & {a}, 2) & Hex({b}) & IIf({c}, Trim(s), Str({}))", boolean(rng, 1)),
        8 | 9 => boolean(rng, 3),
        _ => number(rng, 4),
    }
}

fn boolean(rng: &mut Rng, depth: usize) -> String {
    match rng.below(if depth == 0 { 2 } else { 6 }) {
        0 => "(p)".into(),
        1 => rng.word("(p) True False").into(),
        2 => format!("CBool({})", number(rng, depth - 1)),
        3 => format!("(Not {})", boolean(rng, depth - 1)),
        _ => {
            let op = rng.word("And Or Xor Eqv Imp AndAlso OrElse = <>");
            format!("({} {op} {})", boolean(rng, depth - 1), boolean(rng, depth - 1))
        }
    }
}

fn number(rng: &mut Rng, depth: usize) -> String {
    const LEAVES: &str = "sb ub sh us lg ul i u f x y sb ub sh us lg ul i u f x \
        0 1 2 3 7 10 24 3600 (-1) (-7) 64 5u 3000000000 &H8000000000000000 0.5 2.5! 1e300";
    const OPERATORS: &str =
        "+ - * / \\ Mod ^ + - * \\ Mod Shl Shr = <> < <= > >= And Or Xor Eqv Imp AndAlso OrElse";
    const FUNCTIONS: &str = "- + Not CByte CUByte CShort CUShort CLng CULng CInt CUInt CLngInt \
        CULngInt CSng CDbl Abs Sgn Int Fix Frac Sqr Sin Cos Tan Asin Acos Atn Exp Log LoByte \
        HiByte LoWord HiWord";
    if depth == 0 || rng.below(7) == 0 {
        return rng.word(LEAVES).into();
    }
    let (a, b) = (number(rng, depth - 1), number(rng, depth - 1));
    match rng.below(80) {
        0 => rng.pick(&["Len(s)", "Val(s)", "(s < \"b\")", "Asc(s)", "InStr(s, \"b\")"]).into(),
        1..3 => format!("{}({})", rng.word("CSign CUnsg"), rng.word("sb ub sh us lg ul i u")),
        3..6 => format!("Cast({}, {})", rng.word(TYPES), boolean(rng, depth - 1)),
        6..11 => format!("{}({a}, {b})", rng.word("Atan2 Bit BitSet BitReset")),
        11..17 => format!("IIf({}, {a}, {b})", number(rng, depth - 1)),
        17..37 => format!("({}({a}))", rng.word(FUNCTIONS)),
        _ => format!("({a} {} {b})", rng.word(OPERATORS)),
    }
}

#[test]
fn engines_agree_on_random_formulas() {
    GENERATOR.check();
}
