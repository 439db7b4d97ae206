//! The instructions in use, from the opcode tables of Intel's manual, volume 2. Unless noted, each has
//! both a VEX encoding, for AVX2, and an EVEX one, for AVX-512.

use crate::ir::Ty;

/// An instruction of the form `name reg, [vvvv,] r/m [, immediate]`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Opcode {
    pub name: &'static str,
    /// The implied prefix: none, `66` or `F3`.
    pub prefix: u8,
    /// The opcode map: `0F`, `0F 38` or `0F 3A`.
    pub map: u8,
    pub w: W,
    pub code: u8,
    pub form: Form,
}

/// When the prefix has its `W` bit set, which stands for 64-bit lanes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum W {
    Never,
    /// Under VEX a CPU ignores the bit, but valgrind insists that it is clear.
    UnderEvex,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Plain,
    /// The destination is a third source.
    Accumulating,
    /// The third source is a mask. VEX names it in an immediate, and EVEX in the prefix.
    Masked,
    /// Under EVEX the destination is a mask register.
    Comparing,
    /// All its registers are mask registers. Even in AVX-512 it has a VEX encoding.
    OnMasks,
    /// The last source is half as long as the vector, or shorter.
    Widening,
    /// The destination is half as long as the vector.
    Narrowing,
    /// `name r/m, reg`.
    Store,
    /// The same for a mask register, and also under VEX.
    StoreMask,
    /// The operand has a vector of indices, and the mask is cleared. VEX names that in `vvvv`.
    Gathering,
    /// `name r64, xmm`, for `rax`.
    ToRax,
}

/// The instructions for 32-bit and for 64-bit lanes.
pub(super) type Pair = [Opcode; 2];

pub(super) fn sized(pair: Pair, lane: Ty) -> Opcode {
    pair[usize::from(lane.bytes() == 8)]
}

const NONE: u8 = 0;
const P66: u8 = 1;
const PF3: u8 = 2;
const M0F: u8 = 1;
const M38: u8 = 2;
const M3A: u8 = 3;

const fn op(name: &'static str, prefix: u8, map: u8, code: u8) -> Opcode {
    Opcode { name, prefix, map, w: W::Never, code, form: Form::Plain }
}

const fn pair(narrow: Opcode, wide: Opcode) -> Pair {
    [narrow, wide.with(W::UnderEvex)]
}

const fn float(names: [&'static str; 2], code: u8) -> Pair {
    pair(op(names[0], NONE, M0F, code), op(names[1], P66, M0F, code))
}

/// A pair that only `W` tells apart.
const fn by_w(names: [&'static str; 2], code: u8) -> Pair {
    [op(names[0], P66, M38, code), op(names[1], P66, M38, code).with(W::Always)]
}

const fn both(form: Form, [narrow, wide]: Pair) -> Pair {
    [narrow.is(form), wide.is(form)]
}

const fn fused(names: [&'static str; 2], code: u8) -> Pair {
    both(Form::Accumulating, by_w(names, code))
}

/// Which operands of a fused multiply-add are the factors and which the addend, counting the destination as
/// the first. Each is the high digit of the opcode.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Of132 = 0x90,
    Of213 = 0xa0,
}

impl Opcode {
    pub fn is_fused(self) -> bool {
        self.map == M38 && (0x98..=0xbe).contains(&self.code) && self.form == Form::Accumulating
    }

    pub fn reordered(self, order: Order) -> Opcode {
        Opcode { code: self.code & 0x0f | order as u8, ..self }
    }

    /// What the name of a fused multiply-add says of its [`Order`].
    pub fn order(self) -> &'static str {
        ["132", "213", "231"][usize::from(self.code >> 4) - 9]
    }

    pub fn commutes(self) -> bool {
        let pairs = [ADD, MUL, INT_ADD, INT_MUL, [AND, OR], [XOR, MUL_HALVES]];
        self.is_fused() || pairs.as_flattened().contains(&self)
    }

    const fn is(self, form: Form) -> Opcode {
        Opcode { form, ..self }
    }

    const fn with(self, w: W) -> Opcode {
        Opcode { w, ..self }
    }
}

pub(super) const LOAD: Opcode = op("vmovups", NONE, M0F, 0x10);
pub(super) const STORE: Opcode = op("vmovups", NONE, M0F, 0x11).is(Form::Store);
pub(super) const STORE_8_BYTES: Opcode =
    op("vmovq", P66, M0F, 0xd6).is(Form::Store).with(W::UnderEvex);

pub(super) const ADD: Pair = float(["vaddps", "vaddpd"], 0x58);
pub(super) const MUL: Pair = float(["vmulps", "vmulpd"], 0x59);
pub(super) const SUB: Pair = float(["vsubps", "vsubpd"], 0x5c);
pub(super) const MIN: Pair = float(["vminps", "vminpd"], 0x5d);
pub(super) const DIV: Pair = float(["vdivps", "vdivpd"], 0x5e);
pub(super) const MAX: Pair = float(["vmaxps", "vmaxpd"], 0x5f);
pub(super) const SQRT: Pair = float(["vsqrtps", "vsqrtpd"], 0x51);
pub(super) const COMPARE: Pair = both(Form::Comparing, float(["vcmpps", "vcmppd"], 0xc2));
pub(super) const ROUND: Pair = pair(op("vroundps", P66, M3A, 0x08), op("vroundpd", P66, M3A, 0x09));
/// By whether the product is negated, and whether the addend is.
pub(super) const MUL_ADD: [[Pair; 2]; 2] = [
    [fused(["vfmadd231ps", "vfmadd231pd"], 0xb8), fused(["vfmsub231ps", "vfmsub231pd"], 0xba)],
    [fused(["vfnmadd231ps", "vfnmadd231pd"], 0xbc), fused(["vfnmsub231ps", "vfnmsub231pd"], 0xbe)],
];

pub(super) const AND: Opcode = op("vandps", NONE, M0F, 0x54);
/// Inverts its first operand.
pub(super) const AND_NOT: Opcode = op("vandnps", NONE, M0F, 0x55);
pub(super) const OR: Opcode = op("vorps", NONE, M0F, 0x56);
pub(super) const XOR: Opcode = op("vxorps", NONE, M0F, 0x57);

pub(super) const INT_ADD: Pair = pair(op("vpaddd", P66, M0F, 0xfe), op("vpaddq", P66, M0F, 0xd4));
pub(super) const INT_SUB: Pair = pair(op("vpsubd", P66, M0F, 0xfa), op("vpsubq", P66, M0F, 0xfb));
pub(super) const EQUAL: Pair =
    both(Form::Comparing, pair(op("vpcmpeqd", P66, M0F, 0x76), op("vpcmpeqq", P66, M38, 0x29)));
pub(super) const GREATER: Pair =
    both(Form::Comparing, pair(op("vpcmpgtd", P66, M0F, 0x66), op("vpcmpgtq", P66, M38, 0x37)));
pub(super) const SHIFT_LEFT: Pair = by_w(["vpsllvd", "vpsllvq"], 0x47);
pub(super) const SHIFT_RIGHT: Pair = by_w(["vpsrlvd", "vpsrlvq"], 0x45);
/// For 64-bit lanes, this and the next need AVX-512.
pub(super) const SHIFT_RIGHT_SIGNED: Pair = by_w(["vpsravd", "vpsravq"], 0x46);
pub(super) const INT_MUL: Pair = by_w(["vpmulld", "vpmullq"], 0x40);
/// The full products of the low halves of 64-bit lanes.
pub(super) const MUL_HALVES: Opcode = op("vpmuludq", P66, M0F, 0xf4).with(W::UnderEvex);

pub(super) const I32_TO_F32: Opcode = op("vcvtdq2ps", NONE, M0F, 0x5b);
pub(super) const F32_TO_I32: Opcode = op("vcvttps2dq", PF3, M0F, 0x5b);
pub(super) const I32_TO_F64: Opcode = op("vcvtdq2pd", PF3, M0F, 0xe6).is(Form::Widening);
pub(super) const F64_TO_I32: Opcode =
    op("vcvttpd2dq", P66, M0F, 0xe6).is(Form::Narrowing).with(W::UnderEvex);
pub(super) const F32_TO_F64: Opcode = op("vcvtps2pd", NONE, M0F, 0x5a).is(Form::Widening);
pub(super) const F64_TO_F32: Opcode =
    op("vcvtpd2ps", P66, M0F, 0x5a).is(Form::Narrowing).with(W::UnderEvex);
pub(super) const I32_TO_I64: Opcode = op("vpmovsxdq", P66, M38, 0x25).is(Form::Widening);
pub(super) const U32_TO_I64: Opcode = op("vpmovzxdq", P66, M38, 0x35).is(Form::Widening);
pub(super) const FROM_BYTES: Pair =
    both(Form::Widening, [op("vpmovzxbd", P66, M38, 0x31), op("vpmovzxbq", P66, M38, 0x32)]);
pub(super) const PERMUTE_32: Opcode = op("vpermd", P66, M38, 0x36);
pub(super) const BROADCAST: Opcode = op("vbroadcastsd", P66, M38, 0x19).with(W::UnderEvex);
pub(super) const GATHER: Opcode =
    op("vpgatherqq", P66, M38, 0x91).is(Form::Gathering).with(W::Always);
pub(super) const TO_RAX: Opcode = op("vmovq", P66, M0F, 0x7e).is(Form::ToRax).with(W::Always);

// For AVX2 only.
/// The first double of each half of both operands, and the second.
pub(super) const UNPACK: [Opcode; 2] =
    [op("vunpcklpd", P66, M0F, 0x14), op("vunpckhpd", P66, M0F, 0x15)];
pub(super) const INSERT_HALF: Opcode = op("vinsertf128", P66, M3A, 0x18);
pub(super) const TEST: Opcode = op("vptest", P66, M38, 0x17);
pub(super) const BLEND: Pair =
    both(Form::Masked, [op("vblendvps", P66, M3A, 0x4a), op("vblendvpd", P66, M3A, 0x4b)]);
pub(super) const PERMUTE_64: Opcode = op("vpermq", P66, M3A, 0x00).with(W::Always);
pub(super) const PACK_32: Opcode = op("vpackssdw", P66, M0F, 0x6b);
pub(super) const PACK_16: Opcode = op("vpacksswb", P66, M0F, 0x63);
pub(super) const ABS_8: Opcode = op("vpabsb", P66, M38, 0x1c);
pub(super) const STORE_4_BYTES: Opcode = op("vmovd", P66, M0F, 0x7e).is(Form::Store);

// For AVX-512 only.
pub(super) const SCATTER: Opcode =
    op("vpscatterqq", P66, M38, 0xa1).is(Form::Store).with(W::Always);
/// For 8 lanes and for 16.
pub(super) const TEST_MASK: Pair =
    both(Form::OnMasks, [op("kortestb", P66, M0F, 0x98), op("kortestw", NONE, M0F, 0x98)]);
pub(super) const LOGIC: Opcode = op("vpternlogd", P66, M3A, 0x25).is(Form::Accumulating);
/// Picks from the destination and the operand, by the indices in `vvvv`.
pub(super) const LOOK_UP: Opcode =
    op("vpermt2pd", P66, M38, 0x7f).is(Form::Accumulating).with(W::Always);
pub(super) const BLEND_BY_MASK: Pair = both(Form::Masked, by_w(["vblendmps", "vblendmpd"], 0x65));
pub(super) const BLEND_BYTES: Opcode = op("vpblendmb", P66, M38, 0x66).is(Form::Masked);
pub(super) const LOAD_MASK: Opcode = op("kmovw", NONE, M0F, 0x90).is(Form::OnMasks);
pub(super) const STORE_MASK: Opcode = op("kmovw", NONE, M0F, 0x91).is(Form::StoreMask);
pub(super) const MASK_NOT: Opcode = op("knotw", NONE, M0F, 0x44).is(Form::OnMasks);
pub(super) const MASK_AND: Opcode = op("kandw", NONE, M0F, 0x41).is(Form::OnMasks);
pub(super) const MASK_AND_NOT: Opcode = op("kandnw", NONE, M0F, 0x42).is(Form::OnMasks);
pub(super) const MASK_OR: Opcode = op("korw", NONE, M0F, 0x45).is(Form::OnMasks);
pub(super) const MASK_XOR: Opcode = op("kxorw", NONE, M0F, 0x47).is(Form::OnMasks);

// The immediates of `COMPARE`. Only that for "not equal" holds for a NaN.
pub(super) const IS_EQUAL: u8 = 0;
pub(super) const IS_LESS: u8 = 1;
pub(super) const IS_AT_MOST: u8 = 2;
pub(super) const IS_NOT_EQUAL: u8 = 4;

// The immediates of `ROUND`.
pub(super) const TO_NEAREST: u8 = 8;
pub(super) const DOWN: u8 = 9;
pub(super) const UP: u8 = 10;
pub(super) const TOWARD_ZERO: u8 = 11;

// Truth tables for `LOGIC`, over its destination and its two operands.
pub(super) const OR_AND_NOT: u8 = 0xf4;
pub(super) const XOR_AND: u8 = 0x78;
