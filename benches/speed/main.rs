//! exprlift beside rustc, fasteval and exmex, and beside itself on awkward work.
//!
//! `cargo bench` runs every table, and `cargo bench -- scalar` the ones with that in their names.
//! Every figure in a row comes from one run, in interleaved rounds, and results are checked first.

mod awkward;
mod peers;
mod timing;
mod workloads;

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let tables: [(&str, fn()); 7] = [
        ("scalar", peers::scalar),
        ("batch", peers::batch),
        ("arguments", awkward::arguments),
        ("threads", awkward::threads),
        ("compile", awkward::compile),
        ("dirty", awkward::dirty_data),
        ("mixed", awkward::mixed),
    ];
    for (name, table) in tables {
        if wanted.is_empty() || wanted.iter().any(|wanted| name.contains(wanted)) {
            table();
        }
    }
}
