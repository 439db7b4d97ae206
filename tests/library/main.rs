//! The library's tests, through its public interface.

mod cases;
mod ecl;
mod engines;
mod fortran;
mod freebasic;
mod gpl;
mod random;
