//! The memory that a formula's pointers address: private to one evaluation, and checked.
//!
//! An address is no host address. Its upper half names a block and its lower half a position in or
//! around that block. A name is never used twice, which exposes dangling pointers, and the names are
//! scattered, so that a made-up address is most unlikely to have one. Every access starts from a
//! pointer and stays in that pointer's block, however large the offset.
//!
//! A *text slot* is two words of memory: the address of a block that holds a text and a 0 byte, and
//! the length of the text. Both are 0 for the empty text. The slot owns its block, and a slot that
//! was not written as one is refused.

mod arrays;

use std::collections::BTreeMap;
use std::ops::Range;

use super::Ty::{Bool, I64, Text};
use super::{Call, Effect, Routine, Ty, Word};
use crate::error::{Error, ErrorKind, Result};
use crate::limits;
pub(crate) use arrays::{
    BOUND, ELEMENT, ELEMENT_COUNT, ERASE, Keep, NTH_ELEMENT, RESIZE, SHARE, VIEW,
};

/// The lower half of a block's own address. There is room for stray pointers on both sides.
const START: u32 = 1 << 31;

/// Multiplying by these, modulo 2^31, turns a block's number into its name and back.
const SCATTER: Word = 0x1e37_79b1;
const GATHER: Word = 0x0e8b_2f51;
const NAME_MASK: Word = (1 << 31) - 1;
const _: () = assert!((SCATTER * GATHER) & NAME_MASK == 1);

const SLOT_BYTES: usize = 16;

/// How a block came to be, which is also the only way that it can be freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Variable,
    /// The formula asked for one value.
    Single,
    /// The formula asked for a number of values.
    Array,
    Text,
}

#[derive(Clone, Debug)]
struct Block {
    /// `None` once it is freed.
    bytes: Option<Box<[u8]>>,
    origin: Origin,
}

/// It holds no heap memory until a block is allocated.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    blocks: Vec<Block>,
    /// The address of each text slot that is not empty, and that of its block.
    slots: BTreeMap<Word, Word>,
    /// By number, the blocks of the variables that last as long as the evaluation.
    lasting: BTreeMap<Word, Word>,
    arrays: arrays::Arrays,
    live_bytes: usize,
    /// The bytes handled that have not been charged as steps yet.
    traffic: usize,
}

impl Memory {
    #[inline]
    pub fn clear(&mut self) {
        if !self.blocks.is_empty() {
            self.blocks.clear();
            self.slots.clear();
            self.lasting.clear();
            self.arrays = arrays::Arrays::default();
            (self.live_bytes, self.traffic) = (0, 0);
        }
    }

    pub fn footprint(&self) -> usize {
        self.blocks.capacity() * size_of::<Block>()
            + self.slots.len() * size_of::<(Word, Word)>()
            + self.live_bytes
    }

    fn allocate(&mut self, size: u64, origin: Origin) -> Result<Word> {
        if size > (limits::MEMORY_BYTES - self.live_bytes) as u64 {
            let most = limits::MEMORY_BYTES >> 20;
            return Err(ErrorKind::Limit.error(format!("this needs over {most} MiB of memory")));
        }
        if self.blocks.len() == limits::MEMORY_BLOCKS {
            let message = format!("memory is allocated over {} times", limits::MEMORY_BLOCKS);
            return Err(ErrorKind::Limit.error(message));
        }
        self.live_bytes += size as usize;
        self.traffic += size as usize;
        self.blocks.push(Block { bytes: Some(vec![0; size as usize].into()), origin });
        Ok(((self.blocks.len() as Word * SCATTER) & NAME_MASK) << 32 | Word::from(START))
    }

    /// The block that a pointer belongs to, be it freed or not.
    fn block(&mut self, pointer: Word) -> Result<&mut Block> {
        if pointer == 0 {
            return Err(ErrorKind::Null.error("the pointer is null"));
        }
        let name = pointer >> 32;
        let index = ((name * GATHER) & NAME_MASK).checked_sub(1).filter(|_| name <= NAME_MASK);
        index
            .and_then(|index| self.blocks.get_mut(index as usize))
            .ok_or_else(|| misuse("the pointer is not the address of anything"))
    }

    /// The rest of a pointer's block, from `offset` bytes on.
    fn tail(&mut self, pointer: Word, offset: i64) -> Result<&mut [u8]> {
        let Block { bytes, origin } = self.block(pointer)?;
        let bytes = bytes.as_mut().ok_or_else(|| {
            misuse(match origin {
                Origin::Variable => "the pointer is to a variable that no longer exists",
                Origin::Single | Origin::Array => "the pointer is to memory that has been freed",
                Origin::Text => "the pointer is into a string that has changed or no longer exists",
            })
        })?;
        let position = (i64::from(pointer as u32) - i64::from(START)).saturating_add(offset);
        usize::try_from(position).ok().and_then(|at| bytes.get_mut(at..)).ok_or_else(outside)
    }

    fn bytes(&mut self, pointer: Word, offset: i64, len: usize) -> Result<&mut [u8]> {
        self.tail(pointer, offset)?.get_mut(..len).ok_or_else(outside)
    }

    fn free(&mut self, pointer: Word, origin: Origin) -> Result<()> {
        let block = self.block(pointer)?;
        Err(misuse(match block.origin {
            Origin::Variable if origin != Origin::Variable => "a variable cannot be freed",
            Origin::Text => "the bytes of a string cannot be freed",
            _ if block.bytes.is_none() => "this memory has been freed already",
            _ if pointer as u32 != START => "the pointer is not to the start of its memory",
            found if found == origin => return self.release(vec![pointer]),
            Origin::Array => "this memory was allocated as an array, and must be freed as one",
            _ => "this memory was not allocated as an array, and cannot be freed as one",
        }))
    }

    /// Frees some blocks, with the texts of the slots in them and the arrays that they hold.
    fn release(&mut self, mut doomed: Vec<Word>) -> Result<()> {
        while let Some(address) = doomed.pop() {
            let len = self.block(address)?.bytes.take().map_or(0, |bytes| bytes.len());
            self.live_bytes -= len;
            doomed.extend(self.take_slots(extent(address, len)));
            doomed.extend(self.arrays.let_go(address));
        }
        Ok(())
    }

    /// Forgets the slots at some addresses, and gives their blocks.
    fn take_slots(&mut self, addresses: Range<Word>) -> Vec<Word> {
        self.slots.extract_if(addresses, |_, _| true).map(|(_, block)| block).collect()
    }

    /// The address and the length that a text slot holds.
    fn slot(&mut self, slot: Word) -> Result<(Word, usize)> {
        let (address, len) = self.bytes(slot, 0, SLOT_BYTES)?.split_at(SLOT_BYTES / 2);
        let found = (little_endian(address), little_endian(len));
        let (address, len) = match self.slots.get(&slot) {
            Some(&address) => (address, self.tail(address, 0)?.len() - 1),
            None => (0, 0),
        };
        if found != (address, len as Word) {
            return Err(misuse("the memory here does not hold a string"));
        }
        Ok((address, len))
    }

    fn text(&mut self, slot: Word) -> Result<Vec<u8>> {
        match self.slot(slot)? {
            (0, _) => Ok(Vec::new()),
            (address, len) => Ok(self.bytes(address, 0, len)?.to_vec()),
        }
    }

    /// Frees a slot's block, and gives it a new one.
    fn set_text(&mut self, slot: Word, text: &[u8]) -> Result<()> {
        let old = self.take_slots(extent(slot, 1));
        self.release(old)?;
        let mut address = 0;
        if !text.is_empty() {
            address = self.allocate(text.len() as u64 + 1, Origin::Text)?;
            self.bytes(address, 0, text.len())?.copy_from_slice(text);
            self.slots.insert(slot, address);
        }
        let words = [address, text.len() as Word].map(Word::to_le_bytes);
        self.bytes(slot, 0, SLOT_BYTES)?.copy_from_slice(words.as_flattened());
        Ok(())
    }

    /// The two places may overlap. Each slot that is copied gets a text of its own.
    fn copy(&mut self, to: Word, from: Word, len: usize) -> Result<()> {
        let bytes = self.bytes(from, 0, len)?.to_vec();
        let slots: Vec<Word> = self.slots.range(extent(from, len)).map(|(&slot, _)| slot).collect();
        let texts = slots.iter().map(|&slot| self.text(slot)).collect::<Result<Vec<_>>>()?;
        self.bytes(to, 0, len)?.copy_from_slice(&bytes);
        self.traffic += len;
        let overwritten = self.take_slots(extent(to, len));
        self.release(overwritten)?;
        (slots.iter().zip(texts))
            .try_for_each(|(slot, text)| self.set_text(to + (slot - from), &text))
    }

    /// Fills a block with copies of its first `size` bytes.
    fn replicate(&mut self, block: Word, size: usize) -> Result<()> {
        let (total, mut filled) = (self.tail(block, 0)?.len(), size.max(1));
        while filled < total {
            self.copy(block + filled as Word, block, filled.min(total - filled))?;
            filled *= 2;
        }
        Ok(())
    }
}

fn extent(address: Word, len: usize) -> Range<Word> {
    address..address + len as Word
}

fn little_endian(bytes: &[u8]) -> Word {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | Word::from(byte))
}

fn misuse(message: &str) -> Error {
    ErrorKind::Pointer.error(message)
}

fn outside() -> Error {
    ErrorKind::Bounds.error("the pointer is outside the memory that it was made for")
}

/// A pointer that strays too far sticks at the edge of its block's room, and never finds another.
fn advance(pointer: Word, offset: i64) -> Word {
    let (name, position) = (pointer >> 32, pointer as u32);
    if name == 0 || name > NAME_MASK {
        pointer.wrapping_add_signed(offset)
    } else if position == 0 || position == u32::MAX {
        pointer
    } else {
        name << 32 | i64::from(position).saturating_add(offset).clamp(0, u32::MAX.into()) as Word
    }
}

// The routines. Those that exist for their effect give false.

const fn routine(
    name: &'static str,
    params: &'static [Ty],
    result: Ty,
    run: fn(&mut Call) -> Result<Word>,
) -> Routine {
    Routine {
        name,
        topic: "pointers",
        params,
        result,
        effect: Effect::Stateful,
        run,
        shortcut: None,
    }
}

/// Runs an operation that may handle many bytes, and charges for them.
fn charged<T>(call: &mut Call, operation: impl FnOnce(&mut Memory) -> Result<T>) -> Result<T> {
    let outcome = operation(&mut call.store.memory)?;
    let traffic = std::mem::take(&mut call.store.memory.traffic);
    call.store.spend(traffic as u64 / 64).map(|()| outcome)
}

fn origin(word: Word) -> Origin {
    let origins = [Origin::Single, Origin::Array];
    origins.into_iter().find(|&origin| origin as Word == word).unwrap_or(Origin::Variable)
}

/// `(pointer, offset)`: the pointer, moved by some bytes.
pub(crate) static ADVANCE: Routine = Routine {
    effect: Effect::Pure,
    ..routine("memory.advance", &[I64, I64], I64, |call| Ok(advance(call.arg(0), call.arg(1))))
};

/// `(count, size, origin)`: a new block of zeros. The count is unsigned.
pub(crate) static ALLOCATE: Routine = routine("memory.allocate", &[I64; 3], I64, |call| {
    let (size, origin) = (call.args[0].saturating_mul(call.args[1]), origin(call.args[2]));
    charged(call, |memory| memory.allocate(size, origin))
});

/// `(number, size)`: the block with this number, which is made the first time and never freed.
pub(crate) static LASTING: Routine = routine("memory.lasting", &[I64; 2], I64, |call| {
    let (number, size) = (call.args[0], call.args[1]);
    if let Some(&block) = call.store.memory.lasting.get(&number) {
        return Ok(block);
    }
    let block = charged(call, |memory| memory.allocate(size, Origin::Variable))?;
    call.store.memory.lasting.insert(number, block);
    Ok(block)
});

/// `(pointer, origin)`: frees a block. A null pointer is left alone.
pub(crate) static FREE: Routine =
    routine("memory.free", &[I64; 2], Bool, |call| match call.args[0] {
        0 => Ok(0),
        pointer => call.store.memory.free(pointer, origin(call.args[1])).map(|()| 0),
    });

/// `(pointer, offset, size)`: an unsigned little-endian number of up to 8 bytes.
pub(crate) static LOAD: Routine = routine("memory.load", &[I64; 3], I64, |call| {
    let (pointer, offset, size) = (call.arg(0), call.arg(1), call.size(2).min(8));
    Ok(little_endian(call.store.memory.bytes(pointer, offset, size)?))
});

/// `(pointer, offset, size, number)`: writes the low bytes of the number.
pub(crate) static STORE: Routine = routine("memory.store", &[I64; 4], Bool, |call| {
    let (pointer, offset, size) = (call.arg(0), call.arg(1), call.size(2).min(8));
    let bytes = call.args[3].to_le_bytes();
    call.store.memory.bytes(pointer, offset, size)?.copy_from_slice(&bytes[..size]);
    Ok(0)
});

/// `(to, from, size)`: copies bytes, and the texts of the slots among them.
pub(crate) static COPY: Routine = routine("memory.copy", &[I64; 3], Bool, |call| {
    let (to, from, size) = (call.arg(0), call.arg(1), call.size(2));
    charged(call, |memory| memory.copy(to, from, size)).map(|()| 0)
});

/// `(block, size)`: fills a block with copies of its first element.
pub(crate) static REPLICATE: Routine = routine("memory.replicate", &[I64; 2], Bool, |call| {
    let (block, size) = (call.arg(0), call.size(1));
    charged(call, |memory| memory.replicate(block, size)).map(|()| 0)
});

/// `(slot)`: its text.
pub(crate) static LOAD_TEXT: Routine = routine("memory.load_text", &[I64], Text, |call| {
    let text = call.store.memory.text(call.args[0])?;
    call.give(text)
});

/// `(slot, text)`: replaces its text. Pointers into the old one dangle.
pub(crate) static STORE_TEXT: Routine = routine("memory.store_text", &[I64, Text], Bool, |call| {
    let (slot, text) = (call.arg(0), call.text(1).to_vec());
    charged(call, |memory| memory.slot(slot).and_then(|_| memory.set_text(slot, &text))).map(|()| 0)
});

/// `(slot)`: the address of its bytes.
pub(crate) static TEXT_ADDRESS: Routine =
    routine("memory.text_address", &[I64], I64, |call| Ok(call.store.memory.slot(call.args[0])?.0));

/// `(slot)`: the length of its text.
pub(crate) static TEXT_LENGTH: Routine = routine("memory.text_length", &[I64], I64, |call| {
    Ok(call.store.memory.slot(call.args[0])?.1 as Word)
});

/// `(pointer, offset)`: the bytes from there to the first 0. A null pointer has none.
pub(crate) static LOAD_TERMINATED: Routine =
    routine("memory.load_terminated", &[I64; 2], Text, |call| {
        let (pointer, offset) = (call.arg(0), call.arg(1));
        if (pointer, offset) == (0, 0) {
            return Ok(0);
        }
        let tail = call.store.memory.tail(pointer, offset)?;
        let text = tail[..memchr::memchr(0, tail).ok_or_else(outside)?].to_vec();
        call.give(text)
    });

/// `(pointer, offset, text)`: writes the bytes, and a 0.
pub(crate) static STORE_TERMINATED: Routine =
    routine("memory.store_terminated", &[I64, I64, Text], Bool, |call| {
        let (pointer, offset, text) = (call.arg(0), call.arg(1), [call.text(2), &[0]].concat());
        call.store.memory.bytes(pointer, offset, text.len())?.copy_from_slice(&text);
        Ok(0)
    });

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Store;

    #[test]
    fn costs_nothing_until_used_and_is_emptied_by_a_reset() {
        let mut store = Store::default();
        assert_eq!(store.footprint(), 0);
        let block = ALLOCATE.call(&mut store, &[1000, 8, Origin::Array as Word]).unwrap();
        assert!(store.footprint() >= 8000);
        store.reset();
        assert!(store.footprint() < 8000);
        assert_eq!(LOAD.call(&mut store, &[block, 0, 8]).unwrap_err().kind(), ErrorKind::Pointer);
    }

    #[test]
    fn no_arguments_make_a_routine_panic() {
        let routines = [
            &ADVANCE,
            &ALLOCATE,
            &LASTING,
            &RESIZE,
            &VIEW,
            &ERASE,
            &SHARE,
            &ELEMENT,
            &NTH_ELEMENT,
            &ELEMENT_COUNT,
            &BOUND,
            &FREE,
            &LOAD,
            &STORE,
            &COPY,
            &REPLICATE,
            &LOAD_TEXT,
            &STORE_TEXT,
            &TEXT_ADDRESS,
            &TEXT_LENGTH,
            &LOAD_TERMINATED,
            &STORE_TERMINATED,
        ];
        let mut store = Store::default();
        let text = store.add(b"a text that has room for a slot").unwrap();
        let block = ALLOCATE.call(&mut store, &[8, 8, Origin::Array as Word]).unwrap();
        STORE_TEXT.call(&mut store, &[block, text]).unwrap();
        let bytes = TEXT_ADDRESS.call(&mut store, &[block]).unwrap();
        RESIZE.call(&mut store, &[block, 8, 0, 0, 3]).unwrap();
        let words = [0, 2, 24, text, block, block + 8, block - 1, bytes, 1 << 63, Word::MAX];
        for routine in routines {
            for choice in 0..words.len().pow(routine.params.len() as u32) {
                let word = |place| words[choice / words.len().pow(place as u32) % words.len()];
                let args: Vec<Word> = (0..routine.params.len()).map(word).collect();
                let mut store = store.clone();
                _ = routine.call(&mut store, &args);
                let live = store.memory.blocks.iter().flat_map(|block| &block.bytes);
                assert_eq!(live.map(|bytes| bytes.len()).sum::<usize>(), store.memory.live_bytes);
            }
        }
    }
}
