//! Mends a footer that the crate refuses and other readers accept.
//!
//! A footer is in Thrift's compact protocol, whose readers should pass over a field that has another
//! type than they expect. Dremio counted on that, and put a list under the number that has since been
//! given to the length of a Bloom filter.

/// The fields that lead from the footer to that length: row groups, chunks, metadata.
const BLOOM_FILTER_LENGTH: [i64; 4] = [4, 1, 3, 15];
const MAX_DEPTH: usize = 16;

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const I8: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

/// The footer without such lists, unless it is damaged.
pub fn without_private_fields(footer: &[u8]) -> Option<Vec<u8>> {
    let mut copier = Copier { rest: footer, copy: Vec::new(), path: Vec::new() };
    copier.value(STRUCT, MAX_DEPTH).and(Some(copier.copy))
}

struct Copier<'a> {
    rest: &'a [u8],
    copy: Vec<u8>,
    path: Vec<i64>,
}

impl Copier<'_> {
    fn value(&mut self, ty: u8, depth: usize) -> Option<()> {
        match ty {
            TRUE | FALSE | I8 => self.bytes(1).map(drop),
            I16 | I32 | I64 => self.number().map(drop),
            DOUBLE => self.bytes(8).map(drop),
            BINARY => self.number().and_then(|len| self.bytes(len.try_into().ok()?).map(drop)),
            LIST => {
                let header = self.bytes(1)?[0];
                let len = if header >> 4 == 15 { self.number()? } else { (header >> 4).into() };
                (0..len).try_for_each(|_| self.value(header & 15, depth.checked_sub(1)?))
            }
            STRUCT => self.fields(depth.checked_sub(1)?),
            _ => None,
        }
    }

    /// A field's header has its type, and the step from the number of the field before. Each is written
    /// again with its whole number, which stays right when another is left out.
    fn fields(&mut self, depth: usize) -> Option<()> {
        let mut id = 0_i64;
        loop {
            let start = self.copy.len();
            let header = self.bytes(1)?[0];
            let ty = header & 15;
            id = match header >> 4 {
                0 if ty == 0 => return Some(()),
                0 => (self.number()? >> 1) as i64,
                step => id + i64::from(step),
            };
            self.copy.truncate(start);
            self.copy.extend([ty, u8::try_from(id).ok().filter(|&id| id < 64)? << 1]);
            self.path.push(id);
            // A field's truth value is its type.
            if !matches!(ty, TRUE | FALSE) {
                self.value(ty, depth)?;
            }
            if self.path == BLOOM_FILTER_LENGTH && ty != I32 {
                self.copy.truncate(start);
            }
            self.path.pop();
        }
    }

    /// A number is in groups of 7 bits, the lowest first.
    fn number(&mut self) -> Option<u64> {
        let len = 1 + self.rest.iter().take(10).position(|&byte| byte < 0x80)?;
        Some(self.bytes(len)?.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
    }

    fn bytes(&mut self, len: usize) -> Option<&[u8]> {
        let bytes = self.rest.split_off(..len)?;
        self.copy.extend_from_slice(bytes);
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_list_in_place_of_the_length_is_left_out() {
        // {4: [{1: [{3: {15: ..., 16: true}}]}]}
        let footer =
            |field: &[u8]| [&[0x49, 0x1C, 0x19, 0x1C, 0x3C], field, &[0x11, 0, 0, 0, 0]].concat();
        let copy =
            |field: &[u8]| [&[9, 8, 0x1C, 9, 2, 0x1C, 12, 6], field, &[1, 32, 0, 0, 0, 0]].concat();
        let mend = |field| super::without_private_fields(&footer(field));
        assert_eq!(mend(&[0xF9, 0x15, 7]), Some(copy(&[])));
        assert_eq!(mend(&[0xF5, 7]), Some(copy(&[5, 30, 7])));
        assert_eq!(mend(&[0xF8, 99]), None);
    }
}
