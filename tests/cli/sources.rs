//! Whole source files: their entry, their form, their steps and their outputs.
