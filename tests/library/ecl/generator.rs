//! Random ECL formulas, for the differential test.

use std::fmt::Write;

use exprlift::{Dialect, Type};

use crate::random::{Generator, Rng};

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::Ecl,
    inputs: &[
        ("x", Type::F64),
        ("y", Type::F64),
        ("f", Type::F32),
        ("i1", Type::I8),
        ("i2", Type::I16),
        ("i4", Type::I32),
        ("i8", Type::I64),
        ("u1", Type::U8),
        ("u2", Type::U16),
        ("u4", Type::U32),
        ("u8", Type::U64),
        ("p", Type::Bool),
        ("q", Type::Bool),
        ("s", Type::String),
        ("m", Type::Decimal { precision: 9, scale: 3 }),
        ("d", Type::Decimal { precision: 30, scale: 4 }),
        ("w", Type::Decimal { precision: 64, scale: 32 }),
    ],
    formula: |rng| {
        let mut source = format!("#OPTION('divideByZero', '{}');\n", rng.word("zero fail nan"));
        let mut writer = Writer { is_native: rng.below(4) > 0, rng };
        let result = match writer.rng.below(10) {
            0 => writer.boolean(4),
            1 if !writer.is_native => writer.string(4),
            2 | 3 => {
                let (ty, value, body) = (writer.number_type(), writer.number(2), writer.number(2));
                let condition = writer.boolean(1);
                writeln!(source, "{ty} t := {value};").unwrap();
                writeln!(source, "g({ty} v, n = 2) := IF({condition}, v / n, {body});").unwrap();
                format!("g(t) + g({}, {})", writer.number(1), writer.number(1))
            }
            4 | 5 => writer.structure(&mut source),
            _ => writer.number(4),
        };
        source + &result
    },
};

/// Writes random expressions of each sort.
struct Writer<'r> {
    rng: &'r mut Rng,
    /// Whether to leave out strings and decimals.
    is_native: bool,
}

impl Writer<'_> {
    /// Fills in a pattern, in which `#` is a number, `?` a Boolean, `$` a string and `@` a type.
    fn fill(&mut self, patterns: &'static str, depth: usize) -> String {
        let pattern = self.rng.word(patterns);
        let filled = pattern.chars().map(|mark| match mark {
            '#' => self.number(depth - 1),
            '?' => self.boolean(depth - 1),
            '$' => self.string(depth - 1),
            '@' => self.number_type(),
            '_' => " ".into(),
            _ => mark.into(),
        });
        format!("({})", filled.collect::<String>())
    }

    /// Writes an alias, a set and a `FUNCTION` that uses both, and gives what is to follow them.
    fn structure(&mut self, source: &mut String) -> String {
        let [first, second, third, local] = [1, 1, 0, 2].map(|depth| self.number(depth));
        let (ty, condition) = (self.number_type(), self.boolean(1));
        writeln!(source, "T := {ty}; SET OF T c := [{first}, {second}, 3] + [{third}];").unwrap();
        writeln!(
            source,
            "g(T x, SET OF T k = c) := FUNCTION
                v := {local};
                inner(n) := k[n] * x;
                RETURN IF({condition}, inner(i1), (T)v) / AVE(k);
            END;"
        )
        .unwrap();
        match self.rng.below(3) {
            0 => "entry(T y, i4) := g(y) - g(i4, c[2..]);".into(),
            _ => format!("OUTPUT(g({}) + g(y, [1, 2.5]));", self.number(1)),
        }
    }

    fn is_interpreted(&mut self) -> bool {
        !self.is_native && self.rng.below(4) == 0
    }

    fn number_type(&mut self) -> String {
        match self.rng.below(4) {
            _ if self.is_interpreted() => {
                self.rng.word("DECIMAL DECIMAL5_2 DECIMAL24_6 UDECIMAL3").into()
            }
            0 => self.rng.word("REAL4 REAL8").into(),
            _ => format!("{}{}", self.rng.word("INTEGER UNSIGNED"), 1 + self.rng.below(8)),
        }
    }

    fn number(&mut self, depth: usize) -> String {
        const LEAVES: &str =
            "x y x y f f i1 i2 i4 i8 i8 u1 u2 u4 u8 0 1 2 3 7 10U 0xFF 0.5 1.0e300";
        const OPERATORS: &str = "#+# #-# #*# #/# #+# #-# #*# #/# #_DIV_# #%# #&# #|# #^# #<<# #>># \
            #<=># -# +# BNOT_# ~# (@)# (@)# (@)# (@)? ?<=>?";
        const FUNCTIONS: &str = "IF(?,#,#) MAP(?=>#,?=>#,#) CASE(#,1=>#,#=>#,#) CHOOSE(#,#,#,#) \
            MIN(#,#) MAX([#,#,#]) ABS(#) ROUND(#) ROUND(#,2) ROUND(#,#) ROUNDUP(#) TRUNCATE(#) \
            SQRT(#) EXP(#) LN(#) LOG(#) SIN(#) COS(#) TAN(#) ASIN(#) ACOS(#) ATAN(#) ATAN2(#,#) \
            SINH(#) COSH(#) TANH(#) POWER(#,#) POWER(#,-2) POWER(#,5) \
            [#,#,#][#] [1,2.5,4,8,16][#] SUM([#,#],#) AVE(#,#) COUNT([#])+# WHICH(?,?) REJECTED(?,?) \
            Coalesce(#,#) Std.Math.FMod(#,#)";
        const OF_STRINGS: &str = "(@)$ LENGTH($) $<=>$ Std.Str.Find($,$,#) Std.Str.FindCount($,$)";
        match (depth == 0 || self.rng.below(7) == 0, self.is_interpreted()) {
            (true, true) => self.rng.word("m m d w 2.5D 0D").into(),
            (true, false) => self.rng.word(LEAVES).into(),
            (false, true) => self.fill(OF_STRINGS, depth),
            (false, false) if self.rng.below(3) == 0 => self.fill(FUNCTIONS, depth),
            (false, false) => self.fill(OPERATORS, depth),
        }
    }

    fn boolean(&mut self, depth: usize) -> String {
        const NATIVE: &str = "#=# #<># #!=# #<# #<=# #># #>=# #_IN_[#,2] #_NOT_BETWEEN_#_AND_# \
            ?_AND_? ?_OR_? NOT_? ?&? ?|? ?=? ?<>? ?<? (BOOLEAN)# ISVALID(#) IF(?,?,?) \
            [?,TRUE][#] [TRUE,FALSE,FALSE,TRUE][#] IsNull(#) Std.Math.IsFinite(#) Std.Math.FMatch(#,#,#)";
        const OF_STRINGS: &str =
            "$=$ $<$ $_IN_[$,'a'] (BOOLEAN)$ Std.Str.StartsWith($,$) Std.Str.EndsWith($,$)";
        match depth {
            0 => self.rng.word("p q p q TRUE FALSE").into(),
            _ if self.is_interpreted() => self.fill(OF_STRINGS, depth),
            _ => self.fill(NATIVE, depth),
        }
    }

    fn string(&mut self, depth: usize) -> String {
        const PATTERNS: &str = "$+$ $+# (STRING)# (STRING4)# (STRING)? (STRING2)$ $[#] $[#..] \
            $[2..#%9] IF(?,$,$) MAP(?=>$,$) MAX($,$) TRIM($) TRIM($,LEFT) TRIM($,ALL,WHITESPACE) \
            INTFORMAT(#,6,#) REALFORMAT(#,7,#) Std.Str.FindReplace($,$,$) Std.Str.Reverse($) \
            Std.Str.ToUpperCase($) Std.Str.ToLowerCase($) [$,'b'][#] ['a','bc','','d'][#]";
        match depth {
            0 => self.rng.pick(&["s", "s", "''", "'a'", "' 1.5é '"]).into(),
            _ => self.fill(PATTERNS, depth),
        }
    }
}
