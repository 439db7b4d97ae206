//! The CPUs that code is made for.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::triple;

use super::avx::{self, Width};
use crate::error::{Error, ErrorKind, Result, parse_choice};
use crate::ir::Inst;
use crate::math::{self, Level};

/// A CPU architecture. It displays as `x86_64` or `aarch64`, and parses from the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cpu {
    /// 64-bit Intel and AMD.
    X86_64,
    /// 64-bit Arm.
    Aarch64,
}

impl Cpu {
    /// This machine's architecture, or `None` if no code can be generated for it.
    pub const HOST: Option<Cpu> = if cfg!(all(target_arch = "x86_64", target_pointer_width = "64"))
    {
        Some(Cpu::X86_64)
    } else if cfg!(all(
        target_arch = "aarch64",
        target_pointer_width = "64",
        target_endian = "little"
    )) {
        Some(Cpu::Aarch64)
    } else {
        None
    };
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Cpu {
    type Err = Error;

    fn from_str(text: &str) -> Result<Cpu> {
        parse_choice("target", text, &[Cpu::X86_64, Cpu::Aarch64])
    }
}

/// A CPU with the features that code may use.
pub(crate) struct Target {
    pub(super) cpu: Cpu,
    pub(super) isa: OwnedTargetIsa,
    /// The same without Cranelift's optimiser, which leaves instructions in their order.
    pub(super) literal_isa: OwnedTargetIsa,
    pub(super) has_fma: bool,
    /// Set if loops may be left to `avx`.
    pub(super) wide_loops: Option<Width>,
}

impl Target {
    /// This machine, if code can be generated for it.
    pub fn host() -> Option<&'static Target> {
        static HOST: LazyLock<Option<Target>> = LazyLock::new(|| Target::detect(math::level()));
        HOST.as_ref()
    }

    /// This machine with each code generator that it can run.
    #[cfg(test)]
    pub(super) fn variants() -> Vec<Target> {
        let levels =
            [Level::Baseline, Level::Avx2].into_iter().filter(|&level| level < math::level());
        let detect = |level| Target::detect(level).unwrap();
        let narrow = Target { wide_loops: None, ..detect(math::level()) };
        levels.chain([math::level()]).map(detect).chain([narrow]).collect()
    }

    fn detect(level: Level) -> Option<Target> {
        let cpu = Cpu::HOST?;
        #[cfg(target_arch = "x86_64")]
        if !is_x86_feature_detected!("sse4.2") {
            return None;
        }
        let is_baseline = cpu == Cpu::X86_64 && level < Level::Avx2;
        let mut isa = cranelift_native::builder_with_options(!is_baseline).ok()?;
        if is_baseline {
            isa.enable("nehalem").ok()?;
        }
        if level < Level::Avx512 {
            let flags: Vec<_> = isa.iter().map(|setting| setting.name).collect();
            for flag in flags.into_iter().filter(|flag| flag.starts_with("has_avx512")) {
                isa.set(flag, "false").ok()?;
            }
        }
        Target::new(cpu, isa, level).ok()
    }

    /// Whether a loop that [may give up](super::Streams::may_give_up) is the best place for a math
    /// function. If not, that is faster on a whole block between two loops.
    pub fn inlines(&self, inst: &Inst) -> bool {
        self.wide_loops.is_some() && avx::trace_of(inst).is_some()
    }

    /// The calling convention of [`kernel_fn`](super::kernel_fn).
    pub(super) fn kernel_convention(&self) -> isa::CallConv {
        match self.cpu {
            Cpu::X86_64 => isa::CallConv::SystemV,
            Cpu::Aarch64 => self.isa.default_call_conv(),
        }
    }

    /// A typical machine of today, to show code for.
    pub fn typical(cpu: Cpu) -> Result<Target> {
        let (triple, preset) = match cpu {
            Cpu::X86_64 => (triple!("x86_64-unknown-linux-gnu"), Some("haswell")),
            Cpu::Aarch64 => (triple!("aarch64-unknown-linux-gnu"), None),
        };
        let mut isa = isa::lookup(triple).map_err(unsupported)?;
        preset.map_or(Ok(()), |preset| isa.enable(preset)).map_err(unsupported)?;
        Target::new(cpu, isa, Level::Avx2)
    }

    fn new(cpu: Cpu, isa: isa::Builder, level: Level) -> Result<Target> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(unsupported)?;
        }
        let mut finish = |opt_level| {
            flags.set("opt_level", opt_level).map_err(unsupported)?;
            isa.finish(settings::Flags::new(flags.clone())).map_err(unsupported)
        };
        let (isa, literal_isa) = (finish("speed")?, finish("none")?);
        let has_fma = cpu == Cpu::Aarch64 || level >= Level::Avx2;
        let width = if level == Level::Avx512 { Width::Zmm } else { Width::Ymm };
        let wide_loops = (cpu == Cpu::X86_64 && has_fma).then_some(width);
        Ok(Target { cpu, isa, literal_isa, has_fma, wide_loops })
    }
}

pub(super) fn unsupported(cause: impl fmt::Display) -> Error {
    ErrorKind::Unsupported.error(format!("cannot generate native code: {cause}"))
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn a_lower_level_keeps_cranelift_from_the_instructions_of_a_higher() {
        let has = |level, family: &str| {
            let flags = Target::detect(level).unwrap().isa.isa_flags();
            flags.iter().any(|flag| flag.name.starts_with(family) && flag.as_bool() == Some(true))
        };
        assert_eq!(has(Level::Avx512, "has_avx512dq"), is_x86_feature_detected!("avx512dq"));
        assert_eq!(has(Level::Avx2, "has_avx2"), is_x86_feature_detected!("avx2"));
        assert!(!has(Level::Avx2, "has_avx512"));
        assert!(!has(Level::Baseline, "has_avx"));
    }
}
