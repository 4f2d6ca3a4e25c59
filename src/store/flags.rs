//! The flags that programs have made for themselves. They are settings, like the engine's own.

use super::Store;
use crate::term::Term;

/// Before a flag's name: its value.
const FLAG: &str = "flag ";

impl Store {
    pub fn user_flag(&self, name: &str) -> Option<&Term> {
        self.settings.get(&format!("{FLAG}{name}"))
    }

    pub fn set_user_flag(&mut self, name: &str, value: Term) {
        self.settings.insert(format!("{FLAG}{name}"), value);
    }

    pub fn user_flags(&self) -> Vec<(String, Term)> {
        self.settings_under(FLAG)
    }
}
