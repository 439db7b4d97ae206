//! Branches, loops, jumps, procedures, modules and arrays.

use exprlift::{Compiler, Dialect, Execution, Type, Value, View};

use super::check;
use crate::basic::{answer, run};

/// Checks a table in whose formulas `;` stands for a line break, each after the same definitions.
#[track_caller]
fn check_after(definitions: &str, table: &[(&str, &str)]) {
    let formulas = table.iter().map(|row| format!("{definitions}\n{}", row.0).replace(';', "\n"));
    let formulas: Vec<String> = formulas.collect();
    check(
        &formulas.iter().zip(table).map(|(text, row)| (text.as_str(), row.1)).collect::<Vec<_>>(),
    );
}

#[test]
fn a_closing_branch_gives_the_value() {
    check_after(
        "",
        &[
            ("If x > 0 Then x Else 0", "f64 2.5"),
            ("If n < 0 Then x Else 0", "f64 0.0"),
            ("If n = 0 Then 1 Else If n = 7 Then 2 Else 3", "i32 2"),
            ("If n = 0 Then; 1 / (n - 7); ElseIf x Then; n += 1; n; Else; True; End If", "f64 8.0"),
            ("If n Then CSng(x) Else n", "f64 2.5"),
            ("If n Then s Else \"\"", "string MoveJ"),
            ("Select s; Case \"A\" To \"N\"; 1; Case Else; 2; End Select", "i32 1"),
            ("If n Then s Else 0", "type"),
            ("If n Then x", "syntax"),
            ("IIf(n, 1, 2)", "unknown_name"),
            ("If(n, 1, 2)", "syntax"),
            ("x = If n Then 1 Else 2", "syntax"),
        ],
    );
    for source in ["IIf(1, 2, 3)", "1 + If(1, 2, 3)", "2 * If True Then 2 Else 3"] {
        let error = Compiler::default().compile(source).unwrap_err();
        assert!(error.hint().unwrap().contains("`If c Then a Else b`"), "{error}");
    }
}

#[test]
fn branches_and_loops() {
    check_after(
        "Dim i, j As Integer, t As Double",
        &[
            ("Select n; Case 1, 7; t = 1; Case Is > 5; t = 2; End Select; t", "f64 1.0"),
            (
                "Select Case x; Case 3 To 9; t = 1; Case Else; Exit Select; t = 2; End Select; t",
                "f64 0.0",
            ),
            ("For i = 1 To n; t += i; Next i; t * 100 + i", "f64 2808.0"),
            ("For i = n To 1 Step -3; j = j * 10 + i; Next; j * 10 + i", "f64 7408.0"),
            ("For i = n To 1; j = 1; Next; j * 10 + i", "f64 7.0"),
            ("j = n; For i = 1 To j; j -= 1; Next; i", "i32 8"),
            ("For i = 0 To 9; If i > x Then Exit For; Next; i", "i32 3"),
            ("For t = 0 To x Step 0.75; j += 1; Next; j + t", "f64 7.0"),
            ("For i = 0.6 To x Step 0.6; j += 1; Next; j", "i32 2"),
            ("Dim b As Byte; For b = 250 To 248 + n; Next; b", "overflow"),
            ("While i < n; i += 2; End While; i", "i32 8"),
            ("Do Until i > n; i += 3; Loop; i", "i32 9"),
            ("Do; i += 1; Loop While i > n; i", "i32 1"),
            ("Do; While True; i += 1; If i = n Then Exit Do; End While; Loop; i", "i32 7"),
            ("top: i += 1; If i < n Then GoTo top; i", "i32 7"),
            ("For i = 1 To n; If i Mod 2 Then GoTo skip; j += i; skip:; Next; j", "i32 12"),
            ("GoTo inner; While i < n; j += 1; inner: i += 2; End While; j", "i32 3"),
            (
                "For i = 1 To n; Dim kept As Integer; Dim fresh As Integer = 1; kept += 1; fresh += 1; Next; kept * fresh",
                "f64 14.0",
            ),
            ("GoTo inner; For i = 1 To 2; inner:; Next; i", "syntax"),
            ("GoTo nowhere; 1", "syntax"),
            ("a:; a:; 1", "syntax"),
            ("Exit For; 1", "syntax"),
            ("Do While i; Loop Until j; 1", "syntax"),
            ("For i = 1 To 2; Next j; 1", "syntax"),
            ("For k As Integer = 1 To 2; Next; 1", "syntax"),
            ("For k = 1 To 2; Next; 1", "unknown_name"),
            ("While i; Wend; 1", "syntax"),
            ("If i Then; Dim k As Byte; Else; Dim k As Byte; End If; 1", "syntax"),
            (&format!("{}{}1", "If n Then;".repeat(100), "End If;".repeat(100)), "i32 1"),
            (&format!("{}{}1", "If n Then;".repeat(101), "End If;".repeat(101)), "syntax"),
        ],
    );
}

#[test]
fn new_keywords_can_still_be_inputs() {
    for source in [
        "end - start",
        "return * if",
        "next - step",
        "do + loop",
        "while - (to)",
        "case / then",
        "select = sub; select - 0",
        "If else > 0 Then else - for Else for",
        "function - module",
    ] {
        let value = run(Compiler::default(), &source.replace(';', "\n"), &[2.0.into(), 2.0.into()]);
        assert!(matches!(value, Ok(Value::F64(_))), "{source}: {value:?}");
    }
}

#[test]
fn procedures() {
    let definitions = "
        Dim calls As Integer
        Sub Bump(ByRef k As Integer, j As Integer); calls += 1; k += j; j = 0; If k > 9 Then Return; k *= 2; End Sub
        Function Fact(k As Integer) As Double; calls += 1; Fact = 1; If k < 2 Then Exit Function; Fact = Fact * k * Fact(k - 1); End Function
        Function Even(k As Integer) As Boolean; Return k = 0 OrElse Not Even(k - 1); End Function
        Sub Count(ByRef total As Double, k As Integer); total += k; If k Then Count(total, k - 1); End Sub
        Function Kind(v As Integer) As String; Return \"whole\"; End Function
        Function Kind(v As Double) As String; Return \"real\"; End Function
        Function Kind(v As String, w As Double) As String; End Function
        Function Fresh As Integer; Dim k As Integer; k += 1; Return k; End Function";
    check_after(
        definitions,
        &[
            (
                "Dim i As Integer = 1, j As Integer = 2; Bump(i, j); Call Bump(i, n); i * 10 + j",
                "f64 132.0",
            ),
            ("Dim i As Integer; Bump((i), 1); Bump(i + 1, x); i + calls", "f64 2.0"),
            ("Fact(n) + calls", "f64 5047.0"),
            ("Even(n) & Even(n + 1)", "string 0-1"),
            ("Dim t As Double; Count(t, n); t", "f64 28.0"),
            (
                "Kind(n) & Kind(x) & Kind(CByte(1)) & Kind(CSng(1)) & Kind(s, 1)",
                "string wholerealwholereal",
            ),
            ("Dim i, t As Integer; For i = 1 To n; t += Fresh; Next; t", "i32 7"),
            (
                "Later(x); Const k As Double = 3; Function Later(v As Double) As Double; Return v * k; End Function",
                "f64 7.5",
            ),
            ("Fact(big)", "overflow"),
            ("Even(-n)", "limit"),
            ("Dim t As Double; Bump(t, 1); t", "type"),
            ("1 + Bump(calls, 1)", "type"),
            ("Kind(arm)", "type"),
            ("Fresh(1)", "type"),
            ("Function f As Double; Return x; End Function; f", "unknown_name"),
            (
                "Function f(v As Double) As Double; Const k As Double = v; End Function; f(1)",
                "syntax",
            ),
            ("Return 1", "syntax"),
        ],
    );
}

#[test]
fn arrays() {
    let definitions = "
        Function Total(v() As Double) As Double
            Dim i As Integer
            For i = 0 To v.GetUpperBound(0); Total += v(i); Next
        End Function
        Sub Fill(v() As Double, k As Integer); If k < 0 Then Exit Sub; v(k) = k; Fill(v, k - 1); End Sub
        Sub Grow(ByRef v() As Double); ReDim Preserve v(v.Length); v(v.Length - 1) = 5; End Sub
        Sub Replace(ByVal v() As Double); v(0) = 1; ReDim v(9); v(1) = 1; End Sub";
    check_after(
        definitions,
        &[
            ("Dim a(7) As Double; a(n) = x; a(0) = 1; Total(a)", "f64 3.5"),
            ("Dim a(n) As Double; Fill(a, n); Total(a) + a.Length", "f64 36.0"),
            (
                "Dim m(1, 2) As Byte; m(1, 2) = x; m(1, n - 5) & m.Length & m.Rank & m.GetUpperBound(n - 6)",
                "string 2622",
            ),
            ("Dim a() As Double; Grow(a); Grow(a); Total(a)", "f64 10.0"),
            ("Dim a(1) As Double; Replace(a); Total(a) + a.Length", "f64 3.0"),
            ("Dim a(1), b() As Double; b = a; b(1) = x; ReDim a(0); b(1) + a(0)", "f64 2.5"),
            (
                "Dim m(,) As String; ReDim m(1, 1); m(1, 0) = s; ReDim Preserve m(2, n); m(1, 0) & m(0, 2)",
                "string MoveJ",
            ),
            (
                "Dim i As Integer; For i = 0 To n; Dim a(20) As Double; a(i) = 1; Next; Total(a)",
                "f64 1.0",
            ),
            ("Dim a(6) As Double; a(n) = 1", "bounds"),
            ("Dim a() As Double; a(0)", "bounds"),
            ("Dim a(1) As Double; a.GetUpperBound(1)", "bounds"),
            ("Dim a(n * 1E8) As Double; 1", "limit"),
            ("Dim a(1) As Double; a(0, 0)", "type"),
            ("Dim a(1) As Double; ReDim a(1, 1); 1", "type"),
            ("Dim m(1, 1) As Double; Total(m)", "type"),
            ("Dim a(1) As Integer; Total(a)", "type"),
            ("Dim a(1, 1, 1, 1, 1) As Double; 1", "syntax"),
        ],
    );
    let row = [[1i64, 2].into_iter().collect()];
    assert_eq!(run(Compiler::default(), "a(0) = 0.5\na(0) + a(1)", &row), Ok(Value::F64(2.5)));
    assert_eq!(run(Compiler::default(), "a(0) = 1", &row), Ok(Value::Bool(true)));
}

const PROJECT: &str = "
#Region \"Geometry\"
Module Geometry
    Public Const Pitch As Double = Half * 2
    Const Half As Double = 2.25
    Private table(2) As Double
    Public Dim used As Integer = 10
    Public home As New Location
    Sub Init
        table(1) = 100
    End Sub
    Public Function Offset(ByVal slot As Integer) As Double
        used += 1
        Return Scale(slot) + table(1) + used
    End Function
    Function Scale(ByVal v As Double) As Double
        Return v * Pitch
    End Function
End Module
#End Region
Module Motion
    Public Const Pitch As Double = 1
    Public Class Gripper
        Public Function Width() As Double
        End Function
    End Class
    Public Sub Init
        Robot.Attached = 1
    End Sub
    Public Function Park() As Integer
        Try
            Move.Loc(home, 1)
        Catch failure
        End Try
    End Function
End Module";

#[test]
fn modules() {
    check_after(
        PROJECT,
        &[
            ("Offset(2) + Geometry.Offset(0)", "f64 232.0"),
            ("Geometry.used = n; Offset(0) + Motion.Pitch", "f64 109.0"),
            ("Pitch", "unknown_name"),
            ("Scale(1)", "unknown_name"),
            ("Geometry.Half", "unknown_name"),
            (
                "Module M; Dim k As Double = Offset(1); Public Function f As Double; Return k; End Function; End Module; f",
                "syntax",
            ),
            (
                "Module M; Public Const a As Double = b; Const b As Double = a; End Module; a",
                "syntax",
            ),
            ("Module M; n = 1; End Module; 1", "syntax"),
        ],
    );
    assert_eq!(answer(Dialect::Gpl, PROJECT, "Scale", &[2.into()]), "f64 9.0");
    let formula =
        Compiler::default().entry("Offset").input("slot", Type::I32).compile(PROJECT).unwrap();
    assert_eq!(formula.execution(), Execution::Jit);
    for _ in 0..2 {
        assert_eq!(formula.eval(&[2.into()]), Ok(Value::F64(120.0)));
    }
    assert!(formula.explain(View::Grouping).unwrap().contains("((Scale(slot) + table(1)) + used)"));
}

#[test]
fn what_is_not_covered_is_named() {
    for (source, construct) in [
        (format!("{PROJECT}\nPark"), "`Try`"),
        (format!("{PROJECT}\nhome"), "`As New`"),
        ("Dim p As Location\n1".into(), "`As Location`"),
        ("Do\nContinue Do\nLoop\n1".into(), "`Continue`"),
        ("For Each k In v\nNext\n1".into(), "`For Each`"),
        ("Function f(Optional k As Byte = 1) As Byte\nEnd Function".into(), "`Optional`"),
    ] {
        let error = Compiler::default().compile(&source).unwrap_err();
        assert!(error.message().contains(construct), "{error}");
    }
}
