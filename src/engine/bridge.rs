//! What another engine needs of the machine, beyond what builtins do.
