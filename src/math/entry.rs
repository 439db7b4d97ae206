//! Turns a kernel into functions over one value and over slices.

use super::lanes::{Lanes, MAX_LANES};
use super::real::Real;

/// A function at both precisions, for any number of lanes. One of one argument ignores `b`.
pub(super) trait Kernel {
    fn double<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L>;
    /// Takes `f32` values in `f64` lanes, and is only as accurate as rounding to `f32` needs.
    fn single<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L>;
}

/// `f64` or `f32`.
pub(super) trait Element: Copy {
    /// Applies a kernel to the first `L::COUNT` values.
    fn apply<K: Kernel, L: Lanes>(a: &[Self], b: &[Self], out: &mut [Self]);
}

impl Element for f64 {
    #[inline(always)]
    fn apply<K: Kernel, L: Lanes>(a: &[Self], b: &[Self], out: &mut [Self]) {
        K::double(Real(L::load(a)), Real(L::load(b))).0.store(out);
    }
}

impl Element for f32 {
    #[inline(always)]
    fn apply<K: Kernel, L: Lanes>(a: &[Self], b: &[Self], out: &mut [Self]) {
        K::single(Real(L::load_f32(a)), Real(L::load_f32(b))).0.store_f32(out);
    }
}

/// A function over slices of one length, which is a multiple of `MAX_LANES`.
pub(super) type Groups<T> = fn(&[T], &[T], &mut [T]);

/// One function, compiled for one level.
pub(super) struct Entries<T> {
    pub(super) scalar: extern "C" fn(T, T) -> T,
    /// Missing where there is no vector code.
    pub(super) groups: Option<Groups<T>>,
}

impl<T: Element> Entries<T> {
    /// Below this many values, a padded group costs more than a call for each.
    const SHORTEST_PADDED_TAIL: usize = 8;

    /// Evaluates slices of any one length.
    pub(super) fn block(&self, a: &[T], b: &[T], out: &mut [T]) {
        assert!(a.len() == out.len() && b.len() == out.len(), "the slices differ in length");
        let Some(groups) = self.groups else { return self.one_by_one(a, b, out) };
        let tail = out.len() % MAX_LANES;
        let whole = out.len() - tail;
        if whole > 0 {
            groups(&a[..whole], &b[..whole], &mut out[..whole]);
        }

        let (a, b, out) = (&a[whole..], &b[whole..], &mut out[whole..]);
        if tail < Self::SHORTEST_PADDED_TAIL {
            self.one_by_one(a, b, out);
        } else {
            // Padding with one of the values takes no slow path that the tail would not take.
            let pad = |values: &[T]| {
                let mut group = [values[0]; MAX_LANES];
                group[..tail].copy_from_slice(values);
                group
            };
            let mut results = [a[0]; MAX_LANES];
            groups(&pad(a), &pad(b), &mut results);
            out.copy_from_slice(&results[..tail]);
        }
    }

    fn one_by_one(&self, a: &[T], b: &[T], out: &mut [T]) {
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = (self.scalar)(a, b);
        }
    }
}

/// The body of `Entries::scalar`.
#[inline(always)]
pub(super) fn apply_to_one<K: Kernel, T: Element, L: Lanes>(a: T, b: T) -> T {
    let mut out = [a];
    T::apply::<K, L>(&[a], &[b], &mut out);
    out[0]
}

/// The body of `Entries::groups`.
#[inline(always)]
pub(super) fn apply_to_block<K: Kernel, T: Element, L: Lanes>(a: &[T], b: &[T], out: &mut [T]) {
    let inputs = a.chunks_exact(L::COUNT).zip(b.chunks_exact(L::COUNT));
    for (out, (a, b)) in out.chunks_exact_mut(L::COUNT).zip(inputs) {
        T::apply::<K, L>(a, b, out);
    }
}
