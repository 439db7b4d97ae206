//! Fortran.

use crate::cases::check_file;

#[test]
fn conformance() {
    check_file(include_str!("../cases/fortran.jsonl"));
}
