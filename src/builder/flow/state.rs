//! What every variable and array holds at one point of the program.
//!
//! Each branch takes a copy, and most of it is never changed. So it is kept in shared pages, and a
//! copy or a comparison costs little for a page that is still shared.

use std::rc::Rc;

use super::arrays::Elements;
use crate::ir::Val;

const PAGE: usize = 32;

#[derive(Clone, Default)]
pub(super) enum Contents {
    /// Whatever it held when the row began.
    #[default]
    Initial,
    Word(Val),
    Elements(Rc<Elements>),
}

#[derive(Clone, Default)]
pub(super) struct State(Vec<Option<Rc<[Contents; PAGE]>>>);

impl State {
    pub fn pages(&self) -> usize {
        self.0.len()
    }

    pub fn get(&self, storage: usize) -> &Contents {
        self.page(storage / PAGE).map_or(&Contents::Initial, |page| &page[storage % PAGE])
    }

    pub fn get_mut(&mut self, storage: usize) -> &mut Contents {
        if self.0.len() <= storage / PAGE {
            self.0.resize(storage / PAGE + 1, None);
        }
        &mut Rc::make_mut(self.0[storage / PAGE].get_or_insert_default())[storage % PAGE]
    }

    /// The storage whose contents may differ between two states.
    pub fn differences(&self, other: &State) -> Vec<usize> {
        let is_shared =
            |&page: &usize| self.page(page).map(Rc::as_ptr) == other.page(page).map(Rc::as_ptr);
        let differs = |&storage: &usize| match (self.get(storage), other.get(storage)) {
            (Contents::Initial, Contents::Initial) => false,
            (Contents::Word(a), Contents::Word(b)) => a != b,
            (Contents::Elements(a), Contents::Elements(b)) => !Rc::ptr_eq(a, b),
            _ => true,
        };
        let pages = (0..self.pages().max(other.pages())).filter(|page| !is_shared(page));
        pages.flat_map(|page| page * PAGE..(page + 1) * PAGE).filter(differs).collect()
    }

    fn page(&self, page: usize) -> Option<&Rc<[Contents; PAGE]>> {
        self.0.get(page)?.as_ref()
    }
}
