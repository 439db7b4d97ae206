#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| exprlift_fuzz::front_end(exprlift::Dialect::Numpy, text));
