//! Pointers, and each way to misuse them.

use exprlift::ErrorKind;

use super::{check, check_after, compiler, eval};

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
            ("ProcPtr(Thrice)", "unknown_name"),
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
        ("Var p = New Byte[-a]\n0", "domain"),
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
        ("*StrPtr(\"\") + 1", ErrorKind::Null, "*StrPtr(\"\")"),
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
