//! The library's tests, through its public interface.

mod api;
#[cfg(feature = "arrow")]
mod arrow;
mod assembly;
mod basic;
mod batch;
mod cases;
mod derivatives;
mod digest;
mod ecl;
mod engines;
mod fortran;
mod freebasic;
mod gpl;
mod limits;
mod random;
