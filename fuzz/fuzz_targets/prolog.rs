//! Any text is a syntax error or a term, and writing that term and reading it again gives it back.
#![no_main]

use phdb::Term;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match text.parse::<Term>() {
        Ok(term) => assert_eq!(term.to_string().parse::<Term>().as_ref(), Ok(&term)),
        Err(error) => assert!(error.to_string().contains("syntax error")),
    }
});
