//! The library's tests, through its public interface.

mod cases;
mod ecl;
mod engines;
mod gpl;
mod random;
