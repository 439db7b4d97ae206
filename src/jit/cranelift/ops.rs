//! The lowering of each operation. Cranelift's instructions take scalars and vectors alike, so the
//! same code serves one row and many. A Boolean is an `I8` of 0 or 1, or a vector of masks.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I8, I32, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder};

use super::Purpose;
use crate::ir::{Binary, Body, Compare, Inst, Op, Sign, Ty, Unary, Word};
use crate::jit::{Cpu, Target};
use crate::runtime::Bits;

pub(super) struct Lowering<'a> {
    pub builder: FunctionBuilder<'a>,
    pub body: &'a Body,
    pub target: &'a Target,
    pub purpose: Purpose<'a>,
}

/// The type of one lane.
pub(super) fn scalar(ty: Ty) -> Type {
    match ty {
        Ty::Bool => I8,
        Ty::I32 => I32,
        Ty::I64 | Ty::Text => I64,
        Ty::F32 => F32,
        Ty::F64 => F64,
    }
}

/// For memory that is surely there, and perhaps not aligned to a whole vector.
pub(super) const PRESENT: MemFlagsData = MemFlagsData::new().with_notrap();

/// For memory that also never changes, so that a load can move to wherever it is cheapest.
pub(super) const INVARIANT: MemFlagsData = PRESENT.with_readonly().with_can_move();

impl<'a> Lowering<'a> {
    pub fn ins<'short>(&'short mut self) -> FuncInstBuilder<'short, 'a> {
        self.builder.ins()
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    /// Gives the function its signature, enters it, and gives its parameters.
    pub fn enter(&mut self, params: &[Type], results: &[Type]) -> Vec<Value> {
        let signature = &mut self.builder.func.signature;
        signature.params.extend(params.iter().copied().map(AbiParam::new));
        signature.returns.extend(results.iter().copied().map(AbiParam::new));
        let entry = self.builder.create_block();
        self.builder.append_block_params_for_function_params(entry);
        self.builder.switch_to_block(entry);
        self.builder.block_params(entry).to_vec()
    }

    /// `word` in every lane.
    pub fn constant(&mut self, ty: Type, word: Word) -> Value {
        let lane = &word.to_le_bytes()[..ty.lane_type().bytes() as usize];
        match ty {
            _ if ty.is_vector() => {
                let bytes = lane.repeat(ty.lane_count() as usize);
                let constant = self.builder.func.dfg.constants.insert(bytes.into());
                self.ins().vconst(ty, constant)
            }
            F32 => self.ins().f32const(f32::from_bits(word as u32)),
            F64 => self.ins().f64const(f64::from_bits(word)),
            _ => self.ins().iconst(ty, (word & Word::MAX >> (64 - ty.bits())) as i64),
        }
    }

    pub fn bitcast(&mut self, to: Type, value: Value) -> Value {
        let little_endian = MemFlagsData::new().with_endianness(clif::Endianness::Little);
        if self.type_of(value) == to { value } else { self.ins().bitcast(to, little_endian, value) }
    }

    /// The value of an instruction that is no leaf, or for a check whether its alarm goes off.
    /// Operands that are vectors must all have the same number of lanes.
    pub fn operation(&mut self, inst: &Inst, args: &[Value], tables: Value) -> Value {
        let from = self.body.operand_ty(inst);
        match (inst.op, args) {
            (Op::Unary(op), &[a]) => self.unary(op, inst.ty, a),
            (Op::Binary(op), &[a, b]) => {
                self.binary(op, inst.ty, a, b, self.body.constant(inst.args[1]))
            }
            (Op::Compare(op), &[a, b]) => self.compare(op, a, b),
            (Op::Convert(sign), &[a]) => self.convert(sign, from, inst.ty, a),
            (Op::Reinterpret, &[a]) => self.bitcast(self.shaped_like(a, inst.ty), a),
            (Op::MulAdd, &[a, b, c]) if self.target.has_fma => self.ins().fma(a, b, c),
            (Op::MulAdd, _) if inst.ty == Ty::F32 => self.call("fmaf", fmaf as *const (), args),
            (Op::MulAdd, _) => self.call("fma", fma as *const (), args),
            (Op::Select, &[condition, a, b])
                if self.type_of(a).is_float() && self.target.cpu == Cpu::X86_64 =>
            {
                self.select_without_branch(condition, [a, b])
            }
            (Op::Select, &[condition, a, b]) => self.select(condition, a, b),
            (Op::Math(function), &[a] | &[a, _]) => {
                let address = match inst.ty {
                    Ty::F32 => function.scalar_f32() as *const (),
                    _ => function.scalar_f64() as *const (),
                };
                self.call(function.name(), address, &[a, args[args.len() - 1]])
            }
            (Op::Element { start, len }, &[index]) => {
                let address = self.element(tables, (start, len), index);
                self.ins().load(scalar(inst.ty), PRESENT, address, 0)
            }
            (Op::Check(..), &[condition]) => condition,
            (Op::CheckFinite, &[guard, value]) => {
                let alarm = self.is_not_finite(value, self.type_of(guard));
                if self.body.constant(inst.args[0]) == Some(1) {
                    alarm
                } else {
                    self.ins().band(guard, alarm)
                }
            }
            (op, _) => unreachable!("screening and scheduling keep {op:?} out of kernels"),
        }
    }

    /// For a vector the answer is no mask: any set bit means yes.
    pub fn is_not_finite(&mut self, value: Value, answer: Type) -> Value {
        let ty = self.type_of(value);
        if ty.is_vector() {
            let zero_or_nan = self.ins().fsub(value, value);
            return self.bitcast(answer, zero_or_nan);
        }
        // In integers, which leaves the float units to the formula. Doubling drops the sign.
        let infinity = if ty == F32 { f32::INFINITY.word() } else { f64::INFINITY.word() };
        let (bits, least) =
            (self.bitcast(ty.as_int(), value), self.constant(ty.as_int(), infinity << 1));
        let magnitude = self.ins().iadd(bits, bits);
        self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, magnitude, least)
    }

    /// The address of a word of a table or of local memory.
    pub fn element(&mut self, base: Value, (start, len): (u32, u32), index: Value) -> Value {
        let (first, last) =
            (self.constant(I64, start.into()), self.constant(I64, (len - 1).into()));
        let clamped = self.ins().umin(index, last);
        let position = self.ins().iadd(first, clamped);
        self.address(base, position, size_of::<Word>())
    }

    /// A load or a store for one row, whose local memory is at `locals`.
    pub fn access(&mut self, inst: &Inst, args: &[Value], locals: Value) -> Value {
        match (inst.op, args) {
            (Op::Load { start, len }, &[index]) => {
                let address = self.element(locals, (start, len), index);
                self.ins().load(scalar(inst.ty), PRESENT, address, 0)
            }
            (Op::Store { start, len }, &[guard, index, value]) => {
                let (address, new) = (self.element(locals, (start, len), index), self.word(value));
                let old = self.ins().load(I64, PRESENT, address, 0);
                let word = self.ins().select(guard, new, old);
                self.ins().store(PRESENT, word, address, 0);
                guard
            }
            (op, _) => unreachable!("{op:?} does not use local memory"),
        }
    }

    pub fn word(&mut self, value: Value) -> Value {
        let bits = self.bitcast(self.type_of(value).as_int(), value);
        if self.type_of(bits) == I64 { bits } else { self.ins().uextend(I64, bits) }
    }

    /// The address of `bytes` bytes on the stack.
    pub fn stack_space(&mut self, bytes: usize) -> Value {
        let data = clif::StackSlotData::new(clif::StackSlotKind::ExplicitSlot, bytes as u32, 4);
        let slot = self.builder.create_sized_stack_slot(data);
        self.ins().stack_addr(I64, slot, 0)
    }

    /// The address of an element of `size` bytes.
    pub fn address(&mut self, base: Value, index: Value, size: usize) -> Value {
        let offset = self.ins().ishl_imm_u(index, i64::from(size.ilog2()));
        self.ins().iadd(base, offset)
    }

    /// The type with as many lanes of `ty` as `value` has.
    fn shaped_like(&self, value: Value, ty: Ty) -> Type {
        if self.type_of(value).is_vector() { vector(scalar(ty)) } else { scalar(ty) }
    }

    pub fn unary(&mut self, op: Unary, ty: Ty, a: Value) -> Value {
        match op {
            Unary::Neg if ty.is_int() => self.ins().ineg(a),
            Unary::Abs if ty.is_int() => self.ins().iabs(a),
            Unary::Not if self.type_of(a) == I8 => self.ins().bxor_imm_u(a, 1),
            Unary::Neg => self.ins().fneg(a),
            Unary::Abs => self.ins().fabs(a),
            Unary::Not => self.ins().bnot(a),
            Unary::Sqrt => self.ins().sqrt(a),
            Unary::Floor => self.ins().floor(a),
            Unary::Ceil => self.ins().ceil(a),
            Unary::Trunc => self.ins().trunc(a),
            Unary::Nearest => self.ins().nearest(a),
        }
    }

    /// `known` is the second operand, if that is a constant.
    fn binary(&mut self, op: Binary, ty: Ty, a: Value, mut b: Value, known: Option<Word>) -> Value {
        if let (Binary::Shl | Binary::Shr(_), Some(count)) = (op, known) {
            b = self.constant(I32, count % (8 * ty.bytes() as Word));
        }
        match op {
            Binary::Add if ty.is_int() => self.ins().iadd(a, b),
            Binary::Sub if ty.is_int() => self.ins().isub(a, b),
            Binary::Mul if ty.is_int() => self.ins().imul(a, b),
            Binary::Add => self.ins().fadd(a, b),
            Binary::Sub => self.ins().fsub(a, b),
            Binary::Mul => self.ins().fmul(a, b),
            Binary::Div => self.ins().fdiv(a, b),
            Binary::CopySign if self.type_of(a).is_vector() => {
                let sign = self.constant(self.type_of(a), 1 << (8 * ty.bytes() - 1));
                self.ins().bitselect(sign, b, a)
            }
            Binary::CopySign => self.ins().fcopysign(a, b),
            Binary::Quotient(sign) | Binary::Remainder(sign) => {
                let is_safe = known.is_some_and(|divisor| divisor != 0 && divisor != ty.mask());
                self.divide(matches!(op, Binary::Quotient(_)), sign, a, b, is_safe)
            }
            Binary::And => self.ins().band(a, b),
            Binary::Or => self.ins().bor(a, b),
            Binary::Xor => self.ins().bxor(a, b),
            Binary::Shl => self.ins().ishl(a, b),
            Binary::Shr(Sign::Signed) => self.ins().sshr(a, b),
            Binary::Shr(Sign::Unsigned) => self.ins().ushr(a, b),
            Binary::Mod => unreachable!("screening expands it"),
        }
    }

    /// The divide instructions trap for 0, and for -1 under the minimum, so those never reach them.
    /// Cranelift turns division by any other constant into a multiplication.
    fn divide(
        &mut self,
        is_quotient: bool,
        sign: Sign,
        a: Value,
        b: Value,
        is_safe: bool,
    ) -> Value {
        let divide = |this: &mut Self, divisor| match (is_quotient, sign) {
            (true, Sign::Signed) => this.ins().sdiv(a, divisor),
            (true, Sign::Unsigned) => this.ins().udiv(a, divisor),
            (false, Sign::Signed) => this.ins().srem(a, divisor),
            (false, Sign::Unsigned) => this.ins().urem(a, divisor),
        };
        if is_safe {
            return divide(self, b);
        }
        let is_special = match sign {
            Sign::Signed => {
                let successor = self.ins().iadd_imm_u(b, 1);
                self.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, successor, 1)
            }
            Sign::Unsigned => self.ins().icmp_imm_u(IntCC::Equal, b, 0),
        };
        let one = self.constant(self.type_of(b), 1);
        let divisor = self.ins().select(is_special, one, b);
        let result = divide(self, divisor);
        if !is_quotient {
            return result;
        }
        // For 0 and for -1 the quotient that the IR asks for happens to be the product.
        let product = self.ins().imul(a, b);
        self.ins().select(is_special, product, result)
    }

    pub fn compare(&mut self, op: Compare, mut a: Value, mut b: Value) -> Value {
        let ty = self.type_of(a);
        let (float, int) = match op {
            Compare::Eq => (FloatCC::Equal, IntCC::Equal),
            Compare::Ne => (FloatCC::NotEqual, IntCC::NotEqual),
            Compare::Lt(_) => (FloatCC::LessThan, IntCC::SignedLessThan),
            Compare::Le(_) => (FloatCC::LessThanOrEqual, IntCC::SignedLessThanOrEqual),
        };
        if ty.lane_type().is_float() {
            return self.ins().fcmp(float, a, b);
        }
        if let Compare::Lt(Sign::Unsigned) | Compare::Le(Sign::Unsigned) = op {
            if !ty.is_vector() {
                return self.ins().icmp(int.unsigned(), a, b);
            }
            let top = self.constant(ty, 1 << (ty.lane_bits() - 1));
            (a, b) = (self.ins().bxor(a, top), self.ins().bxor(b, top));
        }
        self.ins().icmp(int, a, b)
    }

    fn convert(&mut self, sign: Sign, from: Ty, to: Ty, a: Value) -> Value {
        let ty = self.shaped_like(a, to);
        match (from.is_float(), to, sign) {
            (true, Ty::F64, _) => self.ins().fpromote(ty, a),
            (true, Ty::F32, _) => self.ins().fdemote(ty, a),
            (true, _, Sign::Signed) => self.ins().fcvt_to_sint_sat(ty, a),
            (true, _, Sign::Unsigned) => self.ins().fcvt_to_uint_sat(ty, a),
            (false, Ty::F32 | Ty::F64, Sign::Signed) => self.ins().fcvt_from_sint(ty, a),
            (false, Ty::F32 | Ty::F64, Sign::Unsigned) => self.ins().fcvt_from_uint(ty, a),
            (false, Ty::I32, _) => self.ins().ireduce(ty, a),
            (false, _, Sign::Signed) => self.ins().sextend(ty, a),
            (false, _, Sign::Unsigned) => self.ins().uextend(ty, a),
        }
    }

    pub fn select(&mut self, condition: Value, a: Value, b: Value) -> Value {
        if !self.type_of(a).is_vector() {
            return self.ins().select(condition, a, b);
        }
        let mask = self.bitcast(self.type_of(a), condition);
        self.ins().bitselect(mask, a, b)
    }

    /// Calls a function whose result has the type of its arguments.
    fn call(&mut self, name: &str, address: *const (), args: &[Value]) -> Value {
        let param = AbiParam::new(self.type_of(args[0]));
        let signature = clif::Signature {
            params: vec![param; args.len()],
            returns: vec![param],
            call_conv: self.target.isa.default_call_conv(),
        };
        let call = self.call_as(signature, name, address, args);
        self.builder.inst_results(call)[0]
    }

    pub fn call_as(
        &mut self,
        signature: clif::Signature,
        name: &str,
        address: *const (),
        args: &[Value],
    ) -> clif::Inst {
        let signature = self.builder.import_signature(signature);
        if let Purpose::Running { .. } = self.purpose {
            let address = self.constant(I64, address.expose_provenance() as Word);
            self.ins().call_indirect(signature, address, args)
        } else {
            let name = clif::ExternalName::testcase(name);
            let callee = clif::ExtFuncData { name, signature, colocated: false, patchable: false };
            let callee = self.builder.import_function(callee);
            self.ins().call(callee, args)
        }
    }
}

/// The 128-bit vector of a type.
pub(super) fn vector(lane: Type) -> Type {
    lane.by(16 / lane.bytes()).expect("every lane type has a 128-bit vector")
}

extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    libm::fma(a, b, c)
}

extern "C" fn fmaf(a: f32, b: f32, c: f32) -> f32 {
    libm::fmaf(a, b, c)
}
