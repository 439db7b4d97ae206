//! Arithmetic is machine instructions, on both CPUs, for one row and in a batch.

use exprlift::{Cpu, View};

use crate::digest::compile;

/// A formula, and instructions that it needs: on x86-64 for one row and for a batch, then on aarch64.
type Case<'a> = (&'a str, [&'static str; 4]);

#[test]
#[rustfmt::skip]
fn double_arithmetic_and_comparisons() {
    check("gpl", &[
        ("x + y", ["vaddsd", "vaddpd", "fadd", "fadd.2d"]),
        ("x - y", ["vsubsd", "vsubpd", "fsub", "fsub.2d"]),
        ("x * y", ["vmulsd", "vmulpd", "fmul", "fmul.2d"]),
        ("x / y", ["vdivsd", "vdivpd", "fdiv", "fdiv.2d"]),
        ("x ^ 2", ["vmulsd", "vmulpd", "fmul", "fmul.2d"]),
        ("Math.Sqrt(x)", ["vsqrtsd", "vsqrtpd", "fsqrt", "fsqrt.2d"]),
        ("x < y", ["vucomisd", "vcmppd", "fcmp", "fcmgt.2d"]),
        ("x <> y", ["vucomisd", "vcmppd", "fcmp", "fcmeq.2d"]),
    ]);
}

/// GPL does both in Double, whatever the operands.
#[test]
#[rustfmt::skip]
fn integer_division_and_mod_in_gpl() {
    let quotient = ["vdivsd vroundsd", "vdivpd vroundpd", "fdiv frintz", "fdiv.2d frintz.2d"];
    let remainder = ["vdivsd vfnmadd213sd", "vdivpd vfnmadd213pd", "fdiv fmsub", "fdiv.2d fmls.2d"];
    check("gpl", &[
        (r"x \ y", quotient), (r"i \ j", quotient), ("x Mod y", remainder), ("i Mod j", remainder),
    ]);
}

/// On aarch64, a shift by a count that varies goes lane by lane.
#[test]
#[rustfmt::skip]
fn shifts() {
    check("gpl", &[
        ("i >> 3", ["sarl", "vpsravd", "asr", "sshr.4s"]),
        ("i << 3", ["shll", "vpsllvd", "lsl", "shl.4s"]),
        ("i >> j", ["sarxl", "vpsravd", "asr", "asr"]),
    ]);
    // AVX2 has no arithmetic shift of 64 bits, so the sign is spread by a comparison.
    check("freebasic", &[("m Shr 3", ["sarq", "vpcmpgtq vpsrlvq", "asr", "sshr.2d"])]);
}

#[test]
#[rustfmt::skip]
fn conversions() {
    check("gpl", &[
        ("CSng(x)", ["vcvtsd2ss", "vcvtpd2ps", "fcvt", "fcvtn.2s"]),
        ("CDbl(a)", ["vcvtss2sd", "vcvtps2pd", "fcvt", "fcvtl.2d"]),
        ("CDbl(i)", ["vcvtsi2sdl", "vcvtdq2pd", "scvtf", "sxtl.2d fsub.2d"]),
        ("CInt(x)", [
            "vroundsd cvt_float64_to_sint32_sat_seq", "vroundpd vcvttpd2dq",
            "frintn fcvtzs", "frintn.2d uzp1.4s",
        ]),
    ]);
}

/// Neither CPU divides vectors of integers, but x86-64 takes small signed ones as doubles.
/// `checked_srem_seq` is Cranelift's name for a guarded `idiv`.
#[test]
#[rustfmt::skip]
fn freebasic_divides_by_a_variable() {
    check("freebasic", &[
        (r"m \ n", ["idivq", "vdivpd", "sdiv", "sdiv"]),
        (r"u \ v", ["divq", "divq", "udiv", "udiv"]),
        ("m Mod n", ["checked_srem_seq", "vdivpd vpmuludq", "sdiv msub", "sdiv msub"]),
        ("u Mod v", ["divq", "divq", "udiv msub", "udiv msub"]),
    ]);
}

#[test]
fn freebasic_needs_no_division_for_a_constant() {
    let divides = |name: &str| name.contains("div") || name.contains("rem");
    for source in [r"m \ 7", "m Mod 7", r"m \ -10", r"m \ 8", "m Mod 8", r"u \ 10", "u Mod 10"] {
        for kernel in kernels("freebasic", source) {
            assert_eq!((kernel.count(divides), kernel.count(is_call)), (0, 0), "{}", kernel.0);
        }
    }
}

#[test]
#[rustfmt::skip]
fn single_precision_and_complex_arithmetic_in_fortran() {
    let single = ["vmulss vaddss vsubss", "vmulps vaddps vsubps", "fmul fadd fsub", "fmul.4s fadd.4s fsub.4s"];
    let double = ["vmulsd vaddsd vsubsd", "vmulpd vaddpd vsubpd", "fmul fadd fsub", "fmul.2d fadd.2d fsub.2d"];
    check("fortran", &[
        ("(A + B) * (A - B)", single),
        ("C * D", single),
        ("W * Q", double),
        ("A / B", ["vdivss", "vdivps", "fdiv", "fdiv.4s"]),
        ("C / D", ["vdivss", "vdivps", "fdiv", "fdiv.4s"]),
        ("W / Q", ["vdivsd", "vdivpd", "fdiv", "fdiv.2d"]),
    ]);
}

#[test]
fn ecl_divides_with_no_branch_but_the_loops() {
    for mode in ["zero", "nan"] {
        let real = format!("#OPTION('divideByZero', '{mode}'); x / y");
        check("ecl", &[(&real, ["vdivsd", "vdivpd", "fdiv", "fdiv.2d"])]);
        for source in [real.replace("x / y", "m DIV n"), real] {
            let [_, on_x86_64, _, on_aarch64] = kernels("ecl", &source);
            for batch in [on_x86_64, on_aarch64] {
                assert_eq!(batch.branches(), 1, "{}", batch.0);
            }
        }
    }
}

#[test]
fn one_row_chooses_between_floats_without_a_branch() {
    for source in ["IF(x > y, x + 1, y)", "IF(m > 0, x, y)", "IF(x > y, a, b)", "x / y"] {
        let [on_x86_64, _, on_aarch64, _] = kernels("ecl", source);
        for row in [on_x86_64, on_aarch64] {
            assert_eq!(row.branches(), 0, "{}", row.0);
        }
    }
}

#[test]
fn constants_cost_no_instruction_of_their_own_on_x86_64() {
    let [row, batch, ..] = kernels("gpl", "(0.7 * x + 1.1) * x + 0.3");
    assert_eq!(row.count(|name| name == "vmovsd"), 0, "{}", row.0);
    let turn = batch.0.split_once("top:").unwrap().1;
    assert!(!turn.contains("[constant"), "{}", batch.0);
}

#[test]
fn a_call_would_be_seen() {
    for cpu in [Cpu::X86_64, Cpu::Aarch64] {
        assert_eq!(Kernel(listing("gpl", "Math.Sin(x)", cpu)).count(is_call), 1);
    }
}

#[test]
fn common_math_is_built_into_a_loop_on_x86_64() {
    let listing = listing("gpl", "Math.Sin(x) / Math.Exp(y)", Cpu::X86_64);
    let (_, batch) = listing.split_once("; batch, kernel 1 of 1").unwrap();
    let batch = Kernel(batch.to_owned());
    assert_eq!(batch.count(is_call), 0, "{}", batch.0);
    assert!(batch.count(|name| name.starts_with("vfmadd")) > 10, "{}", batch.0);
}

#[track_caller]
fn check(dialect: &str, cases: &[Case]) {
    for (source, wanted) in cases {
        for (kernel, wanted) in kernels(dialect, source).iter().zip(wanted) {
            assert_eq!(kernel.count(is_call), 0, "{source} makes a call:\n{}", kernel.0);
            for wanted in wanted.split(' ') {
                let is_there = kernel.count(|name| name == wanted) > 0;
                assert!(is_there, "{source} has no {wanted}:\n{}", kernel.0);
            }
        }
    }
}

fn is_call(name: &str) -> bool {
    name.starts_with("call") || name == "bl" || name == "blr"
}

fn listing(dialect: &str, source: &str, cpu: Cpu) -> String {
    compile(dialect, source).unwrap().explain(View::Assembly(cpu)).unwrap()
}

/// In the order of a [`Case`]. Each is the whole formula, so nothing runs between kernels.
fn kernels(dialect: &str, source: &str) -> [Kernel; 4] {
    let [[a, b], [c, d]] = [Cpu::X86_64, Cpu::Aarch64].map(|cpu| {
        let listing = listing(dialect, source, cpu);
        let both = listing.strip_prefix("; one row, kernel 1 of 1");
        let both = both.and_then(|rest| rest.split_once("; batch, kernel 1 of 1"));
        let (row, batch) = both.unwrap_or_else(|| panic!("{source} is not whole:\n{listing}"));
        [row, batch].map(|text| Kernel(text.to_owned()))
    });
    [a, b, c, d]
}

/// The listing of a function.
struct Kernel(String);

impl Kernel {
    /// Some lines hold several instructions.
    fn instructions(&self) -> impl Iterator<Item = &str> {
        let lines = self.0.lines().filter(|line| line.starts_with(' '));
        lines.flat_map(|line| line.split(';')).map(str::trim)
    }

    fn count(&self, is_wanted: impl Fn(&str) -> bool) -> usize {
        self.instructions().filter(|instruction| is_wanted(&name(instruction))).count()
    }

    /// The conditional ones. Cranelift's own checks before an integer division do not count: the
    /// divisor has been made safe, so their traps are never reached.
    fn branches(&self) -> usize {
        let is_branch = |name: &str| {
            !matches!(name, "j" | "jmp")
                && ["j", "b.", "cb", "tbz", "tbnz"].iter().any(|to| name.starts_with(to))
        };
        self.instructions().filter(|text| is_branch(&name(text)) && !text.contains("#trap")).count()
    }
}

/// On aarch64 a vector instruction is named with its lanes, as in `fadd.2d`.
fn name(instruction: &str) -> String {
    let mut words = instruction.split([' ', ',']).filter(|word| !word.is_empty());
    let mnemonic = words.next().unwrap_or_default();
    match words.next().and_then(|first| first.strip_prefix('v')?.split_once('.')) {
        Some((_, lanes)) => format!("{mnemonic}.{lanes}"),
        None => mnemonic.to_owned(),
    }
}
