//! Random NumPy formulas, over all the dtypes and functions.

use exprlift::{Dialect, Type};

use crate::random::{Generator, Rng};

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::Numpy,
    inputs: &[
        ("p", Type::Bool),
        ("i8", Type::I8),
        ("u8", Type::U8),
        ("i16", Type::I16),
        ("u16", Type::U16),
        ("i", Type::I32),
        ("u32", Type::U32),
        ("n", Type::I64),
        ("u", Type::U64),
        ("a", Type::F32),
        ("x", Type::F64),
        ("X", Type::F64),
        ("c", Type::Complex64),
        ("z", Type::Complex128),
        ("s", Type::String),
    ],
    formula: |rng| {
        let (kind, depth) = (rng.pick(b"BIIURRRC"), 1 + rng.below(3));
        match rng.below(8) {
            0 => fill(rng, "t = R\nt += I; x = t * t\nx - t", depth),
            _ => expression(rng, kind, depth + 1),
        }
    },
};

/// The forms of a Boolean, an integer, a `uint64`, a real, a complex number and a string, between
/// semicolons. In a form, a capital stands for an expression of that kind, and words between
/// dollar signs for one of them. Those of the first line have no operands.
fn forms(kind: u8) -> &'static str {
    match kind {
        b'B' => {
            "p
            (R $< <= == != > >=$ R); (I $< == >=$ U); (I $< ==$ $300 -1 2**63$); (C $< == >=$ C); \
            (R < I <= R); (B $and or & | ^ + * == <$ B); (not B); ~B; (I $in not_in$ [1, 2, I]); \
            $isnan isinf isfinite signbit isna bool$(R); isfinite(C); (S $== < >=$ S); \
            contains(S, S); logical_or(I, R)"
        }
        b'I' => {
            "$i8 u8 i16 u16 i u32 n$
            (I $+ - * // % & | ^ << >>$ I); (I $+ * // % << >> **$ $0 1 2 3 8 100$); (I ** u8); \
            $- ~ abs sign square floor reciprocal$(I); $minimum maximum fmod$(I, I); (B + I); \
            $int8 uint8 int16 uint16 int32 uint32 int64$(R); where(B, I, I); (I if B else I); \
            clip(I, -5, 300); round(I, -1); select([B, B], [I, I], I)"
        }
        b'U' => "u\n(U $+ - * // % ^ << >>$ U); (U $// %$ $7 16$); uint64(R); maximum(U, U)",
        b'R' => {
            "$a x X$
            (R $+ - * / // % **$ R); (R $+ * / // % **$ $2 -1 0.5 3 0.1$); (I $/ + *$ R); (U / I); \
            $- abs sign floor ceil rint round sqrt cbrt exp exp2 expm1 log log2 log10 log1p$(R); \
            $sin cos tan arcsin arctan sinh tanh arcsinh arccosh arctanh erf gamma sinc$(R); \
            $float16 float32 float64 deg2rad$(R); $sqrt sin float32$(I); $abs real imag angle$(C); \
            $minimum fmax fmod copysign hypot arctan2 nextafter logaddexp heaviside$(R, R); \
            where(B, R, 0); (R if R else R); clip(R, R, R); round(R, 2)"
        }
        b'C' => {
            "$c z$
            (C $+ - * / **$ C); (C $* / **$ $2 -1 0.5 5 1j$); (R * C); complex(R, R); \
            $- conj sign rint sqrt exp expm1 log log1p sin cosh tan arcsin arccosh arctanh$(C); \
            maximum(C, C); where(B, C, R)"
        }
        _ => "$s 'ab' ''$\n(S + S); where(B, S, S)",
    }
}

fn expression(rng: &mut Rng, kind: u8, depth: usize) -> String {
    let (leaf, others) = forms(kind).split_once('\n').unwrap();
    if depth == 0 || rng.below(6) == 0 {
        return choose_words(rng, leaf);
    }
    let form = rng.pick(&others.split(';').collect::<Vec<_>>());
    fill(rng, form.trim(), depth - 1)
}

fn fill(rng: &mut Rng, form: &'static str, depth: usize) -> String {
    let part = |letter: char| match letter {
        'B' | 'I' | 'U' | 'R' | 'C' | 'S' => format!("({})", expression(rng, letter as u8, depth)),
        _ => letter.into(),
    };
    let filled: String = form.chars().map(part).collect();
    choose_words(rng, &filled).replace("not_in", "not in")
}

fn choose_words(rng: &mut Rng, form: &str) -> String {
    let piece = |(index, piece)| match index % 2 {
        0 => piece,
        _ => rng.pick(&str::split(piece, ' ').collect::<Vec<_>>()),
    };
    form.split('$').enumerate().map(piece).collect()
}
