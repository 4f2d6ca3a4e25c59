//! What modules export and import, and their `meta_predicate` declarations. These are settings, so
//! they hold in every unit and are stored with the database.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashSet;

use super::{USER, split_name};
use crate::store::{Pred, Store};
use crate::term::{Atom, Functor, Term};

/// A longer chain of imports is taken to be a cycle.
pub const MAX_LINKS: usize = 64;

/// Before a module's name: the list of its exports.
const EXPORTS: &str = "exports ";
/// Before a stored name and an arity: `link(Name, Arity, Target)`, for an imported predicate.
const LINK: &str = "link ";
/// Before a stored name and an arity: the predicate's `meta_predicate` declaration.
const META: &str = "meta ";
/// Before a module's name: the first library that it has imported.
const LIBRARY: &str = "library ";
/// A hash of all the changes so far to the settings above.
pub const INTERFACE_STAMP: &str = "interface stamp";

fn key(kind: &str, functor: Functor) -> String {
    format!("{kind}{}/{}", functor.name.name(), functor.arity)
}

impl Store {
    /// Changes whenever some call may have come to mean another module's predicate.
    pub fn interface_stamp(&self) -> Option<i64> {
        self.settings.get(INTERFACE_STAMP)?.as_int()
    }

    fn set_interface(&mut self, key: String, value: Option<Term>) {
        if self.settings.get(&key) == value.as_ref() {
            return;
        }
        let mut hasher = DefaultHasher::new();
        let text = value.as_ref().map(Term::to_string);
        (self.interface_stamp(), &key, text).hash(&mut hasher);
        let stamp = Term::from((hasher.finish() >> 8) as i64);
        self.settings.insert(INTERFACE_STAMP.to_owned(), stamp);
        match value {
            Some(value) => self.settings.insert(key, value),
            None => self.settings.remove(&key),
        };
    }

    /// The modules that files have declared.
    pub fn declared_modules(&self) -> Vec<String> {
        let exports = self.settings_under(EXPORTS);
        exports.into_iter().map(|(module, _)| module).collect()
    }

    /// The `Name/Arity` and `op/3` terms that a module exports, if it has been declared.
    pub fn exports(&self, module: &str) -> Option<Vec<Term>> {
        self.settings.get(&format!("{EXPORTS}{module}"))?.to_list()
    }

    /// Declares the module, if it is new, and adds to its exports.
    pub fn add_exports(&mut self, module: &str, added: impl IntoIterator<Item = Term>) {
        let mut exports = self.exports(module).unwrap_or_default();
        let mut seen: HashSet<Term> = exports.iter().cloned().collect();
        exports.extend(
            added
                .into_iter()
                .filter(|export| seen.insert(export.clone())),
        );
        self.set_interface(format!("{EXPORTS}{module}"), Some(Term::list(exports)));
    }

    /// The predicate that a stored name has been imported for.
    pub fn import(&self, functor: Functor) -> Option<Functor> {
        let target = self.settings.get(&key(LINK, functor))?.arg(2)?;
        Some(Functor::new(Atom::new(target.as_atom()?), functor.arity))
    }

    /// The predicate that gets the facts given under a name: the imported one, if there is one.
    pub fn imported_or_own(&self, pred: Pred) -> Pred {
        let imports =
            std::iter::successors(Some(pred), |own| self.import(own.functor()).map(Pred::new));
        let mut chain = imports.take(if self.has_real_modules() {
            MAX_LINKS
        } else {
            1
        });
        chain
            .find(|&own| self.declaration(own).is_some())
            .unwrap_or(pred)
    }

    pub fn set_import(&mut self, functor: Functor, target: Option<Atom>) {
        let name = functor.name.name();
        let link = |target: Atom| {
            let args = [name.into(), functor.arity.into(), target.name().into()];
            Term::compound("link", args)
        };
        self.set_interface(key(LINK, functor), target.map(link));
    }

    /// Every import: the stored name in the importing module, and the name that it stands for.
    pub fn imports(&self) -> Vec<(Functor, Atom)> {
        let import = |(_, link): (String, Term)| {
            let [name, arity, target] = link.unpack("link")?;
            let functor = Functor::new(Atom::new(name.as_atom()?), arity.as_int()? as usize);
            Some((functor, Atom::new(target.as_atom()?)))
        };
        let links = self.settings_under(LINK);
        links.into_iter().filter_map(import).collect()
    }

    pub fn meta_predicate(&self, functor: Functor) -> Option<&Term> {
        self.settings.get(&key(META, functor))
    }

    pub fn set_meta_predicate(&mut self, functor: Functor, declaration: Term) {
        self.set_interface(key(META, functor), Some(declaration));
    }

    pub fn imports_a_library(&self, module: &str) -> bool {
        self.settings.contains_key(&format!("{LIBRARY}{module}"))
    }

    pub fn note_library(&mut self, module: &str, library: Term) {
        if module != USER && !self.imports_a_library(module) {
            self.set_interface(format!("{LIBRARY}{module}"), Some(library));
        }
    }

    /// Forgets all that a module has declared, imported and exported.
    pub fn forget_interface(&mut self, module: &str) {
        for kind in [LINK, META] {
            let prefix = format!("{kind}{module}:");
            for (rest, _) in self.settings_under(&prefix) {
                self.set_interface(format!("{prefix}{rest}"), None);
            }
        }
        for kind in [EXPORTS, LIBRARY] {
            self.set_interface(format!("{kind}{module}"), None);
        }
    }

    /// The goals that make all the modules' interfaces again.
    pub fn interface_goals(&self) -> Vec<Term> {
        let within = |module: &str, name: &str, arg: Term| {
            Term::compound(":", [module.into(), Term::compound(name, [arg])])
        };
        let mut goals = Vec::new();
        for (module, exports) in self.settings_under(EXPORTS) {
            goals.push(within(&module, "export", exports));
        }
        for (module, library) in self.settings_under(LIBRARY) {
            goals.push(within(&module, "use_module", library));
        }
        for (functor, target) in self.imports() {
            let name = functor.name.name();
            let (module, plain) = split_name(name).unwrap_or((USER, name));
            let source = self.source_indicator(target.name(), functor.arity);
            let import = Term::compound("as", [source, plain.into()]);
            goals.push(within(module, "import", import));
        }
        for (key, declaration) in self.settings_under(META) {
            let name = key.rsplit_once('/').map_or("", |(name, _)| name);
            let head = self.source_head(name, &declaration);
            goals.push(Term::compound("meta_predicate", [head]));
        }
        goals
    }
}
