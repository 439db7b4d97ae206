//! Loops, `Select`, procedures, global variables, macros and whole programs.

use exprlift::{Compiler, Dialect, Execution, Value, View};

use super::{check, check_after, compiler};
use crate::basic::{answer, warned};

#[test]
fn loops() {
    check_after(
        "Dim As Integer i, j, k",
        &[
            ("For i = 1 To a : k += i : Next i : k * 100 + i", "i64 2808"),
            ("For i As Long = a To 1 Step -3 : k = k * 10 + i : Next : k + i", "i64 741"),
            ("For b As UByte = a To 5 Step -1 : k += b : Next : k", "i64 18"),
            ("For v As Double = 0 To x Step 0.75 : k += 1 : Next : k", "i64 4"),
            ("For i = 1 To x + 0.1 Step 0.6 : k += 1 : Next : k", "i64 3"),
            ("i = a : For i = 1 To i + 1 : k += 1 : Next : k", "i64 2"),
            ("For i = 1 To a : For j = 1 To i : k += 1 : Next j, i : k", "i64 28"),
            (
                "For i = 1 To a : For j = 1 To 9 : If j > 2 Then Continue For, For\nk += 1 : Next : k = 0 : Next : k",
                "i64 14",
            ),
            (
                "For i = 1 To 9 : For j = 1 To 9 : If i * j > a Then Exit For, For\nNext : Next : i & j",
                "string 18",
            ),
            ("While i < a : i += 1 : If i And 1 Then Continue While\nk += i : Wend : k", "i64 12"),
            (
                "Do : i += 1 : If i < 99 Then Continue Do\nk = 1 : Loop Until i >= a : i + k",
                "i64 7",
            ),
            (
                "Do While i < a : Dim fresh As Long, v(20) As Long : fresh += 1 : v(i) = 1 : k += fresh + v(0) : i += 1 : Loop : k",
                "i64 8",
            ),
            (
                "Do : Select Case i : Case a : Exit Do : Case Else : i += 1 : End Select : Loop : i",
                "i64 7",
            ),
            ("again:\ni += 2\nIf i < a Then GoTo again\ni", "i64 8"),
            (
                "For i = 1 To a : Dim v As Long = i : If i = a Then k += *@v Else k += v\nNext : k",
                "i64 28",
            ),
            ("For i = 1 To a * 30 : Dim v(999999) As Byte : Continue For : Next : i", "i64 211"),
            ("For n As Long = 1 To 2 : Next : n", "unknown_name"),
            ("For s = 1 To 2 : Next : 0", "type"),
            ("Continue For\n0", "syntax"),
            ("For i = 1 To 2 : Wend : 0", "syntax"),
        ],
    );
}

#[test]
fn selections_scopes_and_swaps() {
    check(&[
        (
            "Select Case a : Case 1, 3 To 6 : 1 : Case Is > x : x : Case Else : 3 : End Select",
            "f64 2.5",
        ),
        ("Select Case As Const a : Case 7 : z = 1 : Case 7 \\ z : z = 2 : End Select : z", "i64 1"),
        ("Select Case s : Case \"Hello\" : Var k = 4 : z = k : End Select : z", "i64 4"),
        ("If a > 9 Then 1 Else x", "f64 2.5"),
        ("Var k = 1 : Scope : Var k = a : z = k : End Scope : k & z", "string 17"),
        ("Dim v(1) As Integer = {1, 2} : Swap v(z), v(z + 1) : Swap a, z : v(0) & a", "string 20"),
        (
            "Type P : n As Long : w As String : End Type : Dim As P p = (1, s), q : Swap p, q : q.w & p.n",
            "string Hello0",
        ),
        ("Swap a, s : 0", "type"),
        (
            "Var swap = 1, step = 2, scope = 3, case = 4 : swap += step : scope * case + swap",
            "i64 15",
        ),
    ]);
}

#[test]
fn enumerations_and_constant_variables() {
    check_after(
        "Enum Tone : low, mid_ = 5 : high : End Enum\nEnum Side Explicit : low = -1 : top : End Enum",
        &[
            (
                "Dim k As Tone = high : k & low & Tone.mid_ & Side.low & Side.top & SizeOf(Tone)",
                "string 605-108",
            ),
            ("top", "unknown_name"),
            ("Tone.top", "unknown_name"),
            ("Dim k As Const Double = x : k * 2", "f64 5.0"),
            ("Dim k As Const Double = x : k = 2", "type"),
            ("Function f(ByRef k As Const Long) As Long : k = 1 : End Function : f(1)", "type"),
            ("Dim p As Const ZString Ptr : p = StrPtr(s) : *p", "string Hello"),
        ],
    );
}

#[test]
fn procedures() {
    let definitions = "
        Declare Function IsOdd(k As Integer = 1) As Boolean
        Dim Shared As Integer calls = 100, memo(90)
        Private Sub Bump(ByRef k As Integer, by As Integer = 1)
            calls += 1 : k += by
            If k > 9 Then Exit Sub
            k *= 2
        End Sub
        Function IsEven(k As Integer) As Boolean : Return k = 0 OrElse IsOdd(k - 1) : End Function
        Function IsOdd(k As Integer) As Boolean : Return k <> 0 AndAlso IsEven(k - 1) : End Function
        Function Fib(k As Integer) As Integer
            If memo(k) = 0 Then memo(k) = IIf(k < 3, 1, Fib(k - 1) + Fib(k - 2))
            Return memo(k)
        End Function
        Function Ticket() As Integer : Static last As Integer = 10 : last += 1 : Return last : End Function
        Function Kind Overload(v As Long) As String : Return \"whole\" : End Function
        Function Kind(v As Double) As String : Return \"real\" : End Function";
    check_after(
        definitions,
        &[
            ("Var k = z : Bump k : Bump(k, 2) : Bump (k), a : k & calls", "string 15103"),
            ("IsOdd(a) & IsEven(a) & IsOdd()", "string truefalsetrue"),
            ("Fib(a * 10)", "i64 190392490709135"),
            ("Ticket() * 100 + Ticket", "i64 1112"),
            ("Kind(a) & Kind(1!)", "string wholereal"),
            (
                "Dim p As Sub(ByRef As Integer, As Integer) = @Bump : Var k = z : p(k, 1) : k",
                "i64 2",
            ),
            ("GoTo main\nDim Shared late As Long = 3\nmain:\nlate", "i32 3"),
            ("Dim Shared k As Long = a\nk", "syntax"),
            ("Var k = Bump(calls)", "type"),
            ("Kind(s)", "type"),
            ("Sub f : Return 1 : End Sub : f : 0", "syntax"),
        ],
    );
}

#[test]
fn array_parameters_and_resizing() {
    let definitions = "
        Function Total(v() As Double) As Double
            Dim sum As Double
            For i As Integer = LBound(v) To UBound(v) : sum += v(i) : Next
            Return sum
        End Function
        Sub Fill(v() As Double, k As Integer) : v(k) = k : If k > LBound(v) Then Fill v(), k - 1
        End Sub
        Sub Append(v() As Double, e As Double) : ReDim Preserve v(UBound(v) + 1) : v(UBound(v)) = e : End Sub";
    check_after(
        definitions,
        &[
            ("Dim v(5 To 7) As Double = {1, 2, x} : Total(v())", "f64 5.5"),
            ("Dim v(5 To 7) As Double : Fill v(), a : Total(v())", "f64 18.0"),
            ("Dim v(1 To a) As Double : Fill v(), a : Total(v()) & UBound(v)", "string 287"),
            ("Dim v() As Double : Append v(), x : Append v(), a : Total(v())", "f64 9.5"),
            ("Var n = 1 : Dim v(n) As Double : Append v(), x : UBound(v)", "i64 2"),
            (
                "ReDim w(a, 1) As String : w(a, 1) = s : Var k = w(7, 1) : Erase w : k & UBound(w)",
                "string Hello-1",
            ),
            ("ReDim v(a) As Double : v(8)", "bounds"),
            ("Dim v(1) As Double : ReDim v(a) : 0", "type"),
            ("Dim v(1) As Long : Total(v())", "type"),
            ("Total(x)", "type"),
        ],
    );
}

#[test]
fn macros() {
    check(&[
        ("#define Twice(v) v + v\n#define K 3\nTwice(a) * K", "i64 28"),
        ("#define Max(p, q) IIf((p) > (q), p, q)\nMax(Max(z, a), 2)", "i64 7"),
        ("#define Later k * 2\nVar k = a\nLater", "i64 14"),
        ("#macro Bump(v)\nv += 1\nv *= 2\n#endmacro\nBump(a)\na", "i64 16"),
        ("#ifndef TRUE\n#define TRUE 5\n#else\n#define K 1\n#endif\nTRUE & K", "string true1"),
        ("#define K 1\n#if K\n#undef K\n#elseif 1\n~\n#endif\nK", "unknown_name"),
        ("#include \"crt.bi\"\nLeft$(s, 1)", "string H"),
        ("#define K K + 1\nK", "syntax"),
        ("#define F(p) p\nF(1, 2)", "type"),
        ("#if a > 1\n#endif\n0", "syntax"),
        ("#ifdef K\n0", "syntax"),
        ("#lang \"qb\"\n0", "syntax"),
        (&format!("#define D(v) v + v\n{}a{}", "D(".repeat(60), ")".repeat(60)), "limit"),
    ]);
    let formula = compiler().compile("#define Twice(v) (v + v)\nTwice(n) : x * x + 1").unwrap();
    assert!(
        formula.explain(View::Grouping).unwrap().ends_with("(v + v)\nTwice(n) : ((x * x) + 1)")
    );
}

#[test]
fn strings_as_fbc_has_them() {
    check(&[
        ("Len(RTrim(s + Chr(0) + \" \")) & Len(Trim(Chr(0) + s + Chr(0), \"H\"))", "string 56"),
        ("Len(RTrim(s + Chr(0), \"lo\")) & Len(LTrim(Chr(0) + s))", "string 66"),
        (
            "Const k = \"abc\" : SizeOf(\"test\") & SizeOf(k + \"d\") & SizeOf(\"\") & SizeOf(s)",
            "string 55124",
        ),
        ("Dim p As ZString Ptr : \"[\" & *p & Len(*p)", "string [0"),
        ("Mid(s, 2) = \"ipster\"", "string Hipst"),
        ("Mid(s, 1, 1) = \"Jam\" : Mid(s, z) = \"x\" : Mid(s, a) = \"x\" : s", "string Jello"),
        ("(Mid(s, 1, 1) = \"H\")", "i64 -1"),
        ("Mid(\"abc\", 1) = s", "syntax"),
        ("Len(s) = 1 : s", "syntax"),
    ]);
    assert_eq!(warned(&compiler(), "Var s = \"ab\" : Mid(s, 1) = \"c\""), ["Mid(s, 1)"]);
}

const PROGRAM: &str = r#"
    #include "gmp.bi"
    Type Counter
        Declare Constructor
        n As Long
    End Type
    Constructor Counter : n = 1 : End Constructor
    Dim Shared squares(9) As Integer
    Dim Shared title As String * 8
    Sub Banner : Open "log" For Output As #1 : End Sub
    Function Gcd(a As Integer, b As Integer) As Integer
        If a < 0 Then Print "negative"; a : End
        While b : a Mod= b : Swap a, b : Wend
        Return a
    End Function
    Function Square(k As Integer) As Integer : Return squares(k) : End Function
    Function Dice(k As Integer) As Integer : Return Int(Rnd * k) : End Function
    Dim a As Integer
    For a = 0 To 9 : squares(a) = a * a : Next
    Print Using "     "; Square(3); Gcd(4, 6)
    While Inkey <> "" : Wend
    Input "Again"; title"#;

#[test]
fn one_function_of_a_whole_program_can_be_the_entry() {
    let answer = |entry, row: &[Value]| answer(Dialect::FreeBasic, PROGRAM, entry, row);
    assert_eq!(answer("Gcd", &[12.into(), 18.0.into()]), "i64 6");
    assert_eq!(answer("Gcd", &[(-1).into(), 1.into()]), "domain");
    assert_eq!(answer("Square", &[7.into()]), "i64 49");
    let compiler =
        Compiler::new(Dialect::FreeBasic).constant("k", 1).constant("b", 1).constant("a", 1);
    assert!(
        compiler.clone().entry("Dice").compile(PROGRAM).unwrap_err().message().contains("`Rnd`")
    );
    assert_eq!(warned(&compiler.entry("Gcd"), PROGRAM), ["Print"]);
}

#[test]
fn loops_arrays_and_function_pointers_are_native() {
    let source = "
        Function Half(v As Double) As Double : If v < 0 Then Return 0 Else Return v / 2
        End Function
        Function Twice(v As Double) As Double : Return v * 2 : End Function
        Dim seen(99) As Double, f As Function(As Double) As Double = @Half
        For i As Integer = 1 To n : x = f(x) : seen(i) = x : f = @Twice : Next
        seen(n) + seen(1)";
    let formula = compiler().compile(source).unwrap();
    assert_eq!(formula.execution(), Execution::Jit);
    assert_eq!(formula.eval(&[3i64.into(), 8.0.into()]), Ok(Value::F64(20.0)));
}

#[test]
fn what_is_not_covered_is_named() {
    for (source, construct) in [
        ("With r\n.n = 1\nEnd With\n0", "`With`"),
        ("Union U\nk As Long\nEnd Union\nDim v As U\n0", "`Union`"),
        ("Function f As Long\nGoSub away\nEnd Function", "`GoSub`"),
        ("Type T Extends Object\nEnd Type\n0", "`Extends`"),
        ("Print 1", "`Print`"),
    ] {
        let error = compiler().compile(source).unwrap_err();
        assert!(error.message().contains(construct), "{error}");
    }
}
