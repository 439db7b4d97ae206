//! The values of a group of rows, in 128-bit vectors.
//!
//! A value is several vectors: twice as many for a 64-bit type as for a 32-bit one. An operation that has
//! no vector instruction is done lane by lane, and a value changes between vectors and lanes only when a
//! user needs the other form.

use std::cmp::Ordering;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I8, I8X16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Type, Value};

use super::ops::{INVARIANT, Lowering, PRESENT, scalar, vector};
use crate::ir::{Binary, Compare, Inst, Op, Sign, Ty, Unary, Val, Word};
use crate::jit::{ALIGNER, PLACE_IN_LANE, vector_math};
use crate::math::Function;

/// A value for all the rows of a group. A form that has not been needed yet is empty.
#[derive(Clone, Default)]
pub(super) struct Forms {
    pub vectors: Vec<Value>,
    pub lanes: Vec<Value>,
}

/// One turn of the loop.
pub(super) struct Group<'l, 'a> {
    pub lowering: &'l mut Lowering<'a>,
    pub rows: usize,
    pub row: Value,
    /// The address of each parameter's column, and whether that is uniform.
    pub sources: Vec<(Value, bool)>,
    pub tables: Value,
    /// The local memory of each row, one after another.
    pub locals: Value,
    pub forms: Vec<Forms>,
}

impl Group<'_, '_> {
    pub fn compute(&mut self, inst: &Inst) -> Forms {
        if let Op::Math(function) = inst.op {
            return Forms { vectors: self.call(function, inst), lanes: Vec::new() };
        }
        if !self.has_vector_form(inst) || self.is_better_in_lanes(inst) {
            let args: Vec<_> = inst.args.iter().map(|&arg| self.lanes(arg)).collect();
            return Forms { lanes: self.each(inst, &args), vectors: Vec::new() };
        }
        let width = self.width(inst);
        let args: Vec<_> = inst.args.iter().map(|&arg| self.vectors(arg, width)).collect();
        let vectors = match (inst.op, self.lowering.body.operand_ty(inst)) {
            (Op::Convert(sign), from) if from.bytes() < inst.ty.bytes() => {
                self.widen(sign, from, inst.ty, &args[0])
            }
            (Op::Convert(_), from) if from.bytes() > inst.ty.bytes() => {
                self.narrow(from, inst.ty, &args[0])
            }
            _ => self.each(inst, &args),
        };
        Forms { vectors, lanes: Vec::new() }
    }

    fn each(&mut self, inst: &Inst, args: &[Vec<Value>]) -> Vec<Value> {
        let part = |index: usize| {
            let args: Vec<Value> = args.iter().map(|parts| parts[index]).collect();
            if !inst.op.is_memory() {
                return self.lowering.operation(inst, &args, self.tables);
            }
            let earlier = index * self.lowering.body.locals * size_of::<Word>();
            let locals = self.lowering.ins().iadd_imm_u(self.locals, earlier as i64);
            self.lowering.access(inst, &args, locals)
        };
        (0..args[0].len()).map(part).collect()
    }

    /// Passes all the rows to a math function at once.
    fn call(&mut self, function: Function, inst: &Inst) -> Vec<Value> {
        let buffer = self.lowering.stack_space(3 * vector_math::PART);
        let offsets = |part: usize| (part * vector_math::PART..).step_by(16).map(|at| at as i32);
        for (part, &arg) in inst.args.iter().enumerate() {
            for (piece, offset) in self.vectors(arg, inst.ty.bytes()).into_iter().zip(offsets(part))
            {
                self.lowering.ins().store(PRESENT, piece, buffer, offset);
            }
        }
        let lowering = &mut *self.lowering;
        let [number, rows] =
            [function as Word, self.rows as Word].map(|n| lowering.constant(I32, n));
        let (params, call_conv) =
            ([I32, I64, I32].map(AbiParam::new), lowering.target.kernel_convention());
        let signature = Signature { params: params.into(), returns: Vec::new(), call_conv };
        lowering.call_as(
            signature,
            function.name(),
            vector_math::entry(inst.ty),
            &[number, buffer, rows],
        );
        let load = |offset| lowering.ins().load(vector(scalar(inst.ty)), PRESENT, buffer, offset);
        offsets(2).take(self.rows * inst.ty.bytes() / 16).map(load).collect()
    }

    /// Whether both CPUs can do it in vectors.
    fn has_vector_form(&self, inst: &Inst) -> bool {
        let body = self.lowering.body;
        match inst.op {
            Op::Binary(Binary::Quotient(_) | Binary::Remainder(_))
            | Op::Load { .. }
            | Op::Store { .. }
            | Op::Element { .. } => false,
            Op::Binary(Binary::Shl | Binary::Shr(_)) => body.constant(inst.args[1]).is_some(),
            Op::MulAdd => self.lowering.target.has_fma,
            Op::Convert(sign) => matches!(
                (body.operand_ty(inst), inst.ty, sign),
                (Ty::F32, Ty::F64, _)
                    | (Ty::F64, Ty::F32, _)
                    | (Ty::I32, Ty::I64 | Ty::F64, _)
                    | (Ty::I64, Ty::I32, _)
                    | (Ty::I32, Ty::F32, Sign::Signed)
                    | (Ty::F32 | Ty::F64, Ty::I32, Sign::Signed)
            ),
            _ => true,
        }
    }

    /// Cheap integer work between two divisions, say, is not worth the trip through a vector.
    fn is_better_in_lanes(&self, inst: &Inst) -> bool {
        let body = self.lowering.body;
        let computed = || inst.args.iter().filter(|&&arg| !body[arg].op.is_leaf());
        !inst.ty.is_float()
            && computed().next().is_some()
            && computed()
                .all(|&arg| !body[arg].ty.is_float() && self.forms[arg.index()].vectors.is_empty())
    }

    /// The bytes in a lane of the masks that an instruction takes.
    fn width(&self, inst: &Inst) -> usize {
        let number =
            inst.args.iter().map(|&arg| self.lowering.body[arg].ty).find(|&ty| ty != Ty::Bool);
        let mask = || inst.args.iter().find_map(|arg| self.forms[arg.index()].vectors.first());
        let mask_width = |&mask| self.lowering.type_of(mask).lane_type().bytes() as usize;
        number.map(Ty::bytes).or_else(|| mask().map(mask_width)).unwrap_or(4)
    }

    /// A value as vectors. For a Boolean they are masks, with lanes of `width` bytes.
    pub fn vectors(&mut self, value: Val, width: usize) -> Vec<Value> {
        let inst = &self.lowering.body[value];
        let is_mask = inst.ty == Ty::Bool;
        let ty = if !is_mask {
            vector(scalar(inst.ty))
        } else if width == 8 {
            I64X2
        } else {
            I32X4
        };
        let count = self.rows / ty.lane_count() as usize;
        if let Op::Const(word) = inst.op {
            return vec![
                self.lowering
                    .constant(ty, if is_mask { word.wrapping_neg() } else { word });
                count
            ];
        }
        if self.forms[value.index()].vectors.is_empty() {
            self.forms[value.index()].vectors = if inst.op == Op::Param && !is_mask {
                self.load(value, ty)
            } else {
                let lanes = self.lanes(value);
                lanes.chunks(ty.lane_count() as usize).map(|lanes| self.pack(ty, lanes)).collect()
            };
        }
        let vectors = self.forms[value.index()].vectors.clone();
        match vectors.len().cmp(&count) {
            Ordering::Less => self.widen(Sign::Signed, Ty::I32, Ty::I64, &vectors),
            Ordering::Equal => vectors,
            Ordering::Greater => self.narrow(Ty::I64, Ty::I32, &vectors),
        }
    }

    fn pack(&mut self, ty: Type, lanes: &[Value]) -> Value {
        let lowering = &mut *self.lowering;
        let mut packed = None;
        for (index, &lane) in lanes.iter().enumerate() {
            let is_boolean = lowering.type_of(lane) == I8;
            let lane = if is_boolean { lowering.ins().bmask(ty.lane_type(), lane) } else { lane };
            packed = Some(match packed {
                None => lowering.ins().splat(ty, lane),
                Some(packed) => lowering.ins().insertlane(packed, lane, index as u8),
            });
        }
        packed.expect("a vector has lanes")
    }

    fn lanes(&mut self, value: Val) -> Vec<Value> {
        let inst = &self.lowering.body[value];
        if self.forms[value.index()].lanes.is_empty() {
            self.forms[value.index()].lanes = match inst.op {
                Op::Const(word) => vec![self.lowering.constant(scalar(inst.ty), word); self.rows],
                Op::Param => self.load(value, scalar(inst.ty)),
                _ => self.unpack(value),
            };
        }
        self.forms[value.index()].lanes.clone()
    }

    fn unpack(&mut self, value: Val) -> Vec<Value> {
        let lowering = &mut *self.lowering;
        let is_mask = lowering.body[value].ty == Ty::Bool;
        let mut lanes = Vec::new();
        for &vector in &self.forms[value.index()].vectors {
            for index in 0..lowering.type_of(vector).lane_count() {
                let lane = lowering.ins().extractlane(vector, index as u8);
                lanes.push(if is_mask {
                    lowering.ins().icmp_imm_u(IntCC::NotEqual, lane, 0)
                } else {
                    lane
                });
            }
        }
        lanes
    }

    /// A parameter, in pieces of type `ty`.
    fn load(&mut self, param: Val, ty: Type) -> Vec<Value> {
        let (base, is_uniform) = self.sources[param.index()];
        let pieces = self.rows / ty.lane_count() as usize;
        if is_uniform {
            return vec![self.lowering.ins().load(ty, INVARIANT, base, 0); pieces];
        }
        let address = self.lowering.address(base, self.row, ty.lane_type().bytes() as usize);
        let piece =
            |index| self.lowering.ins().load(ty, PRESENT, address, index * ty.bytes() as i32);
        (0..pieces as i32).map(piece).collect()
    }

    pub fn store(&mut self, result: Val, base: Value) {
        let ty = self.lowering.body[result].ty;
        let pieces = match ty {
            _ if self.forms[result.index()].vectors.is_empty() => self.lanes(result),
            Ty::Bool => {
                self.vectors(result, 4).into_iter().map(|mask| self.four_bytes(mask)).collect()
            }
            _ => self.vectors(result, ty.bytes()),
        };
        let address = self.lowering.address(base, self.row, ty.bytes());
        for (index, piece) in (0..).zip(pieces) {
            let offset = index * self.lowering.type_of(piece).bytes() as i32;
            self.lowering.ins().store(PRESENT, piece, address, offset);
        }
    }

    pub fn add_to_sum(&mut self, result: Val, base: Value) {
        let pieces = self.vectors(result, 8);
        let lowering = &mut *self.lowering;
        let kept = lowering.constant(I64, !PLACE_IN_LANE as Word);
        let lane = lowering.ins().band(self.row, kept);
        let address = lowering.address(base, lane, 8);
        for (offset, piece) in (0..).step_by(16).zip(pieces) {
            let so_far = lowering.ins().load(F64X2, PRESENT, address, offset);
            let sum = lowering.ins().fadd(so_far, piece);
            lowering.ins().store(PRESENT, sum, address, offset);
        }
    }

    /// Four masks as the four bytes of an integer, each 0 or 1.
    fn four_bytes(&mut self, mask: Value) -> Value {
        let lowering = &mut *self.lowering;
        let halves = lowering.ins().snarrow(mask, mask);
        let bytes = lowering.ins().snarrow(halves, halves);
        let words = lowering.bitcast(I32X4, bytes);
        let (word, ones) =
            (lowering.ins().extractlane(words, 0), lowering.constant(I32, 0x0101_0101));
        lowering.ins().band(word, ones)
    }

    /// Converts from a 32-bit type to a 64-bit one, which makes two vectors of each.
    fn widen(&mut self, sign: Sign, from: Ty, to: Ty, vectors: &[Value]) -> Vec<Value> {
        let mut wide = Vec::new();
        for &narrow in vectors {
            let halves = match (from, sign) {
                (Ty::F32, _) => {
                    let upper = self.shuffle(narrow, narrow, [2, 3, 2, 3]);
                    [narrow, upper].map(|half| self.lowering.ins().fvpromote_low(half))
                }
                (_, Sign::Signed) => [
                    self.lowering.ins().swiden_low(narrow),
                    self.lowering.ins().swiden_high(narrow),
                ],
                _ => [
                    self.lowering.ins().uwiden_low(narrow),
                    self.lowering.ins().uwiden_high(narrow),
                ],
            };
            let is_int_to_float = from == Ty::I32 && to == Ty::F64;
            wide.extend(
                halves
                    .map(|half| if is_int_to_float { self.small_int_to_float(half) } else { half }),
            );
        }
        wide
    }

    fn small_int_to_float(&mut self, int: Value) -> Value {
        let lowering = &mut *self.lowering;
        let [as_bits, as_float] = [I64X2, F64X2].map(|ty| lowering.constant(ty, ALIGNER.to_bits()));
        let sum = lowering.ins().iadd(int, as_bits);
        let aligned = lowering.bitcast(F64X2, sum);
        lowering.ins().fsub(aligned, as_float)
    }

    /// Converts from a 64-bit type to a 32-bit one, which makes one vector of each two.
    fn narrow(&mut self, from: Ty, to: Ty, vectors: &[Value]) -> Vec<Value> {
        let merge = |&pair: &[Value; 2]| {
            let ([a, b], picks) = match (from, to) {
                (_, Ty::F32) => (pair.map(|half| self.lowering.ins().fvdemote(half)), [0, 1, 4, 5]),
                (Ty::F64, _) => (pair.map(|half| self.float_to_low_bits(half)), [0, 2, 4, 6]),
                _ => (pair, [0, 2, 4, 6]),
            };
            let merged = self.shuffle(a, b, picks);
            self.lowering.bitcast(vector(scalar(to)), merged)
        };
        vectors.as_chunks().0.iter().map(merge).collect()
    }

    /// Truncates and saturates to an `i32`, which ends up in the low half of each lane.
    fn float_to_low_bits(&mut self, float: Value) -> Value {
        let lowering = &mut *self.lowering;
        let [zero, least, most, aligner] = [0.0, i32::MIN.into(), i32::MAX.into(), ALIGNER]
            .map(|x: f64| lowering.constant(F64X2, x.to_bits()));
        let mut whole = lowering.unary(Unary::Trunc, Ty::F64, float);
        let below = Compare::Lt(Sign::Signed);
        for (test, a, b, instead) in [
            (Compare::Ne, float, float, zero),
            (below, float, least, least),
            (below, most, float, most),
        ] {
            let is_outside = lowering.compare(test, a, b);
            whole = lowering.select(is_outside, instead, whole);
        }
        lowering.ins().fadd(whole, aligner)
    }

    /// Picks four of the eight 32-bit lanes of two vectors. The result has the type of the first.
    fn shuffle(&mut self, a: Value, b: Value, picks: [u8; 4]) -> Value {
        let lowering = &mut *self.lowering;
        let bytes: Vec<u8> = picks.into_iter().flat_map(|lane| 4 * lane..4 * lane + 4).collect();
        let mask = lowering.builder.func.dfg.immediates.push(bytes.into());
        let [first, second] = [a, b].map(|vector| lowering.bitcast(I8X16, vector));
        let shuffled = lowering.ins().shuffle(first, second, mask);
        lowering.bitcast(lowering.type_of(a), shuffled)
    }
}
