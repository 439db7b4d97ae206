//! Random Fortran formulas, over all the types and intrinsics, and random functions.

use exprlift::{Dialect, Type};

use crate::random::{Generator, Rng};

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::Fortran,
    inputs: &[
        ("I", Type::I32),
        ("J", Type::U8),
        ("K", Type::I64),
        ("U", Type::U32),
        ("X", Type::F32),
        ("Y", Type::F32),
        ("D", Type::F64),
        ("E", Type::F64),
        ("C", Type::Complex64),
        ("Z", Type::Complex128),
        ("P", Type::Bool),
        ("S", Type::String),
    ],
    formula: |rng| {
        let (ty, depth) = (rng.pick(b"IKRDCZIKRDCZLS") as char, 1 + rng.below(3));
        let template = match rng.below(8) {
            0 => "INTEGER*8 L\nCOMPLEX G\nL = {D}\nG = {Z}\nG = G * L\nG - {R}",
            1 => "REAL*8 F, A\nF(A, N) = A * {D} + N\nF(F({D}, {I}), 2)",
            2 => {
                "REAL*8 G(0:3, 2)\nG(1, 1) = 2; G(2, 1) = 3; G(3, 2) = 5\nG({B}, 2) = {D}\nG({B}, MOD(J, 3))"
            }
            _ => return expression(rng, ty, depth + 1),
        };
        expand(rng, template, depth)
    },
};

/// Functions in fixed form, with branches, loops, calls, and jumps in every direction.
pub const FUNCTIONS: Generator = Generator { formula: function, ..GENERATOR };

fn function(rng: &mut Rng) -> String {
    let mut lines = vec!["G(2) = E".to_owned()];
    for label in 1..=4 {
        lines.push(format!("{label}:CONTINUE"));
        statements(rng, label % 3, &mut lines);
    }
    let source = format!(
        "REAL*8 FUNCTION F(I, J, K, U, X, Y, D, E, P)
         IMPLICIT REAL*8 (D-H), INTEGER*8 (K, U), LOGICAL (P)
         DIMENSION G(0:3), H(0:3)
         DATA H /1, 2*-2.5, 1D-3/, LEFT /9/
         {}
         F = F + D + I + G(1) + G(3)
         END
         SUBROUTINE MIX(A, N, V)
         REAL*8 A(0:N), V
         DO 10 M = N, 1, -1
         IF (A(M) .GT. V) RETURN
         10:A(M - 1) = A(M) + V
         V = A(0)
         END",
        lines.join("\n")
    );
    let card = |line: &str| {
        let (label, text) = line
            .trim()
            .split_once(':')
            .filter(|(label, _)| label.len() < 3)
            .unwrap_or(("", line.trim()));
        format!("{label:6}{text}\n")
    };
    source.lines().map(card).collect()
}

/// Every jump that may go back uses up some of `LEFT`, so that the function ends.
fn statements(rng: &mut Rng, depth: usize, lines: &mut Vec<String>) {
    const SIMPLE: &[&str] = &[
        "[F D E] = {d}",
        "[F D E] = {d}",
        "[I J] = {i}",
        "G(IAND({i},3)) = {d}",
        "CALL MIX(G, IAND({i},3), [D F])",
        "IF ({l}) [RETURN F=-F I=I+1 D=H(J) RETURN F=F+1]",
        "IF (I .EQ. J + 1) STOP",
        "LEFT = LEFT - 1|IF (LEFT .GT. 0 .AND. {l}) GO TO [1 2 3 4]",
        "LEFT = LEFT - 1|IF (LEFT .GT. 0) GO TO (4, [1 2], 3), {i}",
        "LEFT = LEFT - 1|IF (LEFT .LE. 0) RETURN|IF ({d}) [1 2 3 4], 4, [3 4]",
    ];
    const BLOCKS: &[&str] = &[
        "IF ({l}) THEN|@|END IF",
        "IF ({l}) THEN|@|ELSE IF ({l}) THEN|@|ELSE|@|END IF",
        "SELECT CASE ({i})|CASE (:1)|@|CASE (2, 7)|@|CASE DEFAULT|@|END SELECT",
        "DO N# = [1 2], [3 IAND(I,7)], [1 1 2]|@|IF ({l}) [EXIT CYCLE]|@|END DO",
        "DO N# = IAND({i},7), 0, [-1 -3]|@|END DO",
        "DO WHILE (LEFT .GT. 0 .AND. {l})|LEFT = LEFT - 1|@|END DO",
    ];
    for _ in 0..1 + rng.below(2) {
        let choices = if depth > 0 && rng.below(3) == 0 { BLOCKS } else { SIMPLE };
        for line in rng.pick(choices).split('|') {
            match line {
                "@" => statements(rng, depth - 1, lines),
                _ => lines.push(expand(rng, line, 1).replace('#', &depth.to_string())),
            }
        }
    }
}

/// Replaces each `{T}` with an expression of the type `T`, and each `[A B]` with one of its words.
fn expand(rng: &mut Rng, mut template: &'static str, depth: usize) -> String {
    let mut text = String::new();
    while let Some(start) = template.find(['{', '[']) {
        let end = template.find(['}', ']']).unwrap();
        text += &template[..start];
        text += &match template.as_bytes()[start..] {
            [b'{', ty, ..] => expression(rng, ty.into(), depth),
            _ => rng.word(&template[start + 1..end]).into(),
        };
        template = &template[end + 1..];
    }
    text + template
}

/// The types are those of INTEGER, INTEGER*8 (`K`), REAL, DOUBLE PRECISION, COMPLEX, COMPLEX*16
/// (`Z`), LOGICAL and strings. `B` is an integer from 0 to 3. Those in lower case are short,
/// and have the names of a function.
fn expression(rng: &mut Rng, ty: char, depth: usize) -> String {
    let (leaves, forms) = match ty {
        'B' => ("0 1 3", "IAND({I},3)"),
        'i' => ("I J 1 3", "{i}[+ - * /]{i}|{i}[+ -]{i}|MOD({i},5)"),
        'd' => ("D E F X G(1) G(2) H(2)", "{d}[+ - * /]{d}|{d}[+ *]{i}|[SIN SQRT EXP]({d})+D"),
        'l' => ("P", "{d}[< >=]{d}|{i}[< /=]{i}|{l}.OR.K>U|Y>2"),
        'I' => (
            "I I J 1 2 7 (-1)",
            "{I}[+ - * / **]{I}|-{I}|[ABS IABS NOT]({I})|[INT NINT FLOOR CEILING]({R})|INT({Z})|\
             [MOD MODULO SIGN DIM MAX MIN0 IAND IOR IEOR]({I},{I})|[ISHFT IBSET IBCLR]({I},{I})|\
             IBITS({I},{B},{B})|[MAX1 MIN1]({R},{R})|[LEN LEN_TRIM]({S})|INDEX({S},{S})|\
             [ICHAR IACHAR](CHAR({B}))|MERGE({I},{I},{L})|{I}[+ - *]{I}",
        ),
        'K' => (
            "K K U 3_8 5000000000_8",
            "{K}[+ - * / **]{K}|{I}[+ * / **]{K}|[ABS NOT]({K})|[INT NINT FLOOR]({D},8)|\
             [MOD MODULO SIGN DIM MIN IEOR]({K},{K})|[ISHFT IBSET]({K},{I})|IBITS({K},{I},{B})",
        ),
        'R' => (
            "X X Y 0.1 2.0 1E30",
            "{R}[+ - * / **]{R}|{R}[+ * **]{I}|{R}[- / **]{K}|{R}**[2 3 (-2) 0.5]|-{R}|REAL({D})|\
             [ABS AINT ANINT SQRT EXP LOG LOG10 SIN COS TAN ASIN ACOS ATAN]({R})|\
             [SINH COSH TANH ASINH ACOSH ATANH ERF ERFC GAMMA LOG_GAMMA]({R})|\
             [MOD MODULO SIGN DIM MAX MIN ATAN2 HYPOT]({R},{R})|[ABS AIMAG REAL]({C})|\
             [AMAX0 AMIN0]({I},{I},{I})|MERGE({R},{R},{L})",
        ),
        'D' => (
            "D D E 0.1D0 2D0 1D300",
            "{D}[+ - * / **]{D}|{R}[+ - * /]{D}|{D}[+ * **]{I}|{D}[/ **]{K}|{D}**[2 7 (-3) 3D0]|\
             [ABS AINT ANINT SQRT EXP LOG LOG10 SIN COS TAN ASIN ACOS ATAN]({D})|\
             [SINH COSH TANH ASINH ACOSH ATANH ERF ERFC GAMMA LOG_GAMMA]({D})|\
             [MOD MODULO SIGN DIM MAX MIN ATAN2 HYPOT]({D},{D})|[ABS DIMAG DBLE]({Z})|DPROD({R},{R})",
        ),
        'C' => (
            "C C (1.5,-2)",
            "{C}[+ - * / **]{C}|{R}[+ - * /]{C}|{C}[* **]{I}|{C}**[2 (-3)]|-{C}|CMPLX({D},{I})|\
             [SQRT EXP LOG SIN COS CONJG]({C})|CMPLX({Z})|MERGE({C},{C},{L})",
        ),
        'Z' => (
            "Z Z (0D0,1)",
            "{Z}[+ - * / **]{Z}|{C}[+ - * / **]{D}|{Z}**{K}|DCMPLX({D},{R})|\
             [SQRT EXP LOG SIN COS CONJG]({Z})",
        ),
        'L' => (
            "P P .TRUE. .FALSE.",
            "{L}[.AND. .OR. .EQV. .NEQV.]{L}|.NOT.{L}|{I}[< <= == /=]{K}|{R}[> >= == /=]{D}|\
             {C}[== /=]{Z}|{S}[< ==]{S}|[LGE LGT LLE LLT]({S},{S})|BTEST({K},{B})",
        ),
        _ => (
            "S S 'ab'",
            "{S}//{S}|S({B}:)|[TRIM ADJUSTL ADJUSTR]({S})|REPEAT({S},{B})|[CHAR ACHAR]({I})",
        ),
    };
    if depth == 0 || rng.below(8) == 0 {
        return rng.word(leaves).into();
    }
    let form = rng.pick(&forms.split('|').collect::<Vec<_>>());
    format!("({})", expand(rng, form, depth - 1))
}
