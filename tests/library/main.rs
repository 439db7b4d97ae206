//! The library's tests, through its public interface.

mod cases;
mod engines;
mod gpl;
mod random;
