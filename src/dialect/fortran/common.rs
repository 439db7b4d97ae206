//! `COMMON` and `EQUIVALENCE`, which give one piece of storage several names.
//!
//! Variables are laid out in bytes, as gfortran lays them out. Those that overlap nothing but their
//! own kind and shape stay ordinary variables, which is nearly all of them.

use std::collections::HashMap;

use super::constants;
use super::link::usage::Aliases;
use super::lower::Lowerer;
use super::parse::program::SymbolId;
use super::parse::unsupported;
use super::storage::{Memory, Place, Slot, View};
use super::symbols::Meaning;
use super::types::Kind;
use crate::error::{ErrorKind, Result};
use crate::ir::Ty;
use crate::limits;
use crate::syntax::{Node, NodeId};

/// A variable with its place in a block.
#[derive(Clone, Copy)]
struct Member {
    id: SymbolId,
    slot: Slot,
    start: i64,
    /// The bytes of one element, and of all.
    width: i64,
    bytes: i64,
}

#[derive(Default)]
struct Blocks {
    members: Vec<Vec<Member>>,
    /// Each variable's block, and its position among the members.
    places: HashMap<SymbolId, (usize, usize)>,
}

impl Blocks {
    fn add(&mut self, block: usize, member: Member) {
        self.members.resize_with(self.members.len().max(block + 1), Vec::new);
        self.places.insert(member.id, (block, self.members[block].len()));
        self.members[block].push(member);
    }

    /// Makes two bytes one, each given by a variable and an offset in it.
    fn overlay(&mut self, bytes: [(Member, i64); 2]) {
        let mut located = bytes.map(|(member, offset)| {
            if !self.places.contains_key(&member.id) {
                self.add(self.members.len(), member);
            }
            let (block, position) = self.places[&member.id];
            (block, self.members[block][position].start + offset)
        });
        located.sort_by_key(|&(block, _)| self.members[block].len());
        let [(small, from), (large, to)] = located;
        if small != large {
            for member in std::mem::take(&mut self.members[small]) {
                self.add(large, Member { start: member.start + to - from, ..member });
            }
        }
    }
}

impl Lowerer<'_, '_> {
    pub fn share_storage(&mut self) -> Result<Aliases> {
        let (mut blocks, mut numbers) = (Blocks::default(), HashMap::new());
        let units = Vec::from_iter(self.links.units.iter().map(|&id| &self.program.units[id]));
        for unit in &units {
            let mut ends: HashMap<&str, u64> = HashMap::new();
            for (name, id) in &unit.common {
                let (member, end) = (self.member(*id)?, ends.entry(name).or_default());
                let start = end.next_multiple_of(member.slot.kind.part().bytes() as u64);
                *end = start + member.bytes as u64;
                let next = numbers.len();
                blocks.add(
                    *numbers.entry(name).or_insert(next),
                    Member { start: start as i64, ..member },
                );
            }
        }
        for pair in units.iter().flat_map(|unit| &unit.equivalences).flat_map(|set| set.windows(2))
        {
            blocks.overlay([self.byte(pair[0])?, self.byte(pair[1])?]);
        }

        let mut aliases = Aliases::default();
        for mut members in blocks.members {
            members.sort_by_key(|member| member.start);
            while let Some(first) = members.first() {
                let mut end = first.start + 1;
                let overlaps = |member: &&Member| {
                    let overlaps = member.start < end;
                    end = end.max(if overlaps { member.start + member.bytes } else { end });
                    overlaps
                };
                let count = members.iter().take_while(overlaps).count();
                self.cx.spend(1 + members.len() / 64, self.symbol(first.id).span)?;
                self.share(&Vec::from_iter(members.drain(..count)), end, &mut aliases)?;
            }
        }
        Ok(aliases)
    }

    fn member(&mut self, id: SymbolId) -> Result<Member> {
        let (slot, count) = (self.slot(id)?, self.constant_count(id)?);
        let length = slot.length.and_then(|length| constants::integer(&self.cx.ir, length));
        let width = length.unwrap_or(slot.kind.bytes()).max(1);
        Ok(Member { id, slot, start: 0, width, bytes: width * count as i64 })
    }

    /// The variable in an `EQUIVALENCE`, and the offset of the element that is named.
    fn byte(&mut self, node: NodeId) -> Result<(Member, i64)> {
        let (name, subscripts) = match &self.tree[node] {
            Node::Call(name, subscripts) => (*name, &subscripts[..]),
            _ => (node, &[][..]),
        };
        let dims = self.tree.name(name).map(|_| &self.symbol(self.named(name)).dims);
        let Some(dims) = dims.filter(|dims| subscripts.len() <= dims.len()) else {
            return Err(unsupported("a substring in `EQUIVALENCE`", self.tree.span(node)));
        };
        let member = self.member(self.named(name))?;
        let (mut offset, mut stride) = (0i64, member.width);
        for (&subscript, dim) in subscripts.iter().zip(dims.iter()) {
            let low = dim.low.map_or(Ok(1), |low| self.constant_integer(low))?;
            let high = dim.bounds().last().map_or(Ok(low), |high| self.constant_integer(high))?;
            let steps = self.constant_integer(subscript)?.saturating_sub(low);
            offset = offset.saturating_add(steps.saturating_mul(stride));
            stride = stride.saturating_mul(high.saturating_sub(low).saturating_add(1));
        }
        match (0..member.bytes).contains(&offset) {
            true => Ok((member, offset)),
            false => {
                Err(ErrorKind::Bounds
                    .at(self.tree.span(node), "the subscript is outside the array"))
            }
        }
    }

    /// Gives one storage to variables that overlap, and that reach as far as `end` together.
    fn share(&mut self, members: &[Member], end: i64, aliases: &mut Aliases) -> Result<()> {
        let (first, mut firsts) = (members[0], HashMap::new());
        for member in members {
            let is_scalar = self.symbol(member.id).dims.is_empty();
            let shape = (member.start, member.bytes, member.width, member.slot.kind, is_scalar);
            aliases.firsts.insert(member.id, (*firsts.entry(shape).or_insert(member.id), first.id));
        }
        if firsts.len() == 1 {
            return Ok(());
        }

        let is_aligned =
            |to: i64| members.iter().all(|member| (member.start - first.start) % to == 0);
        let is_uniform = is_aligned(first.width) && members.iter().all(|it| it.slot == first.slot);
        let (kind, unit) =
            if is_uniform { (Some(first.slot.kind), first.width) } else { (None, 4) };
        let (len, span) = (((end - first.start) / unit) as usize, self.symbol(first.id).span);
        if !is_uniform && members.iter().any(|member| member.slot.kind == Kind::Character) {
            return Err(unsupported(
                "a string that shares storage with another type or length",
                span,
            ));
        }
        if len > limits::ARRAY_ELEMENTS {
            let message = format!("the block has more than {} elements", limits::ARRAY_ELEMENTS);
            return Err(ErrorKind::Limit.at(span, message));
        }
        let memory = Memory::new(&mut self.cx.ir, kind, len);
        let whole = View::of(&mut self.cx.ir, memory, first.slot);
        for member in members {
            let (bounds, ir) = (self.bounds(member.id)?, &mut self.cx.ir);
            let start = ir.int(Ty::I64, (member.start - first.start) / unit);
            let view = View { slot: member.slot, start, ..whole.clone() };
            self.meanings[member.id] = Some(match bounds.is_empty() {
                true => Meaning::Scalar(Place::Element(view, start)),
                false => Meaning::Array(view.shaped(ir, &bounds)),
            });
        }
        Ok(())
    }
}
