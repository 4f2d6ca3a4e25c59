//! The published version of a database, and taking turns to replace it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{ArcMutexGuard, Mutex, RawMutex, RwLock};

use super::cache::Cache;
use super::lanes::{CachePadded, PerThread};
use super::{Error, Options, Result};
use crate::engine::{Session, Shared, Spare};
use crate::storage::{Lock, Patience, Pin, Storage};
use crate::store::{Pred, Revision, Store, use_time};

#[derive(Clone)]
pub(super) struct State {
    pub store: Store,
    pub session: Session,
    /// The stored commit that the store is, or for a snapshot began as.
    pub commit: Option<u64>,
}

/// What a machine has cached holds for as long as this stays the same.
#[derive(PartialEq)]
struct Edition {
    published: u64,
    registrations: usize,
    /// A machine that starts afresh marks the predicates that it uses as recent.
    use_time: u64,
}

/// What a run started from.
pub(super) struct Origin {
    edition: Edition,
    pub base: Revision,
    pub session: Session,
}

/// How a database stands to what is stored.
#[derive(Clone)]
pub(super) enum Backing {
    Memory,
    /// Its updates are stored.
    Stored(Storage),
    /// It is a snapshot, whose updates stay in memory.
    Copied(Storage),
    /// It is an earlier commit, and refuses updates.
    Past(Storage),
}

/// The right to publish the next version.
pub(super) struct Turn {
    /// Keeps other processes waiting. It comes first so that it goes before the next turn begins.
    _lock: Option<Lock>,
    _guard: ArcMutexGuard<RawMutex, ()>,
    /// How many versions had been published when it began.
    pub published: u64,
    message: Option<String>,
}

/// What a thread's latest reader left for its next.
type Idle = Mutex<Option<(Box<Origin>, Box<Spare>)>>;

pub(super) struct Versions {
    pub state: RwLock<State>,
    /// Changes only while `state` is locked for writing.
    published: CachePadded<AtomicU64>,
    idle: PerThread<CachePadded<Idle>>,
    /// Held for the whole of an update. Readers never take it.
    pub writer: Arc<Mutex<()>>,
    /// Held while storage moves to another commit, and the state with it. A shared database catches
    /// up without a turn, since a turn can be long in coming.
    moving: Mutex<()>,
    pub backing: Backing,
    /// Once a thread follows the database: the outcome of its latest look.
    pub following: Mutex<Option<Result<()>>>,
    pub shared: Arc<Shared>,
    pub cache: Arc<Cache>,
    /// How often clauses have been evicted.
    pub evictions: AtomicU64,
}

impl Versions {
    pub fn new(state: State, backing: Backing, shared: Arc<Shared>, cache: Arc<Cache>) -> Versions {
        Versions {
            state: RwLock::new(state),
            published: CachePadded::default(),
            idle: PerThread::default(),
            writer: Arc::default(),
            moving: Mutex::default(),
            backing,
            following: Mutex::default(),
            shared,
            cache,
            evictions: AtomicU64::new(0),
        }
    }

    pub fn store(&self) -> Store {
        self.state.read().store.clone()
    }

    /// Where its updates are stored, if they are.
    pub fn storage(&self) -> Option<&Storage> {
        match &self.backing {
            Backing::Stored(storage) => Some(storage),
            _ => None,
        }
    }

    /// The storage that it is, or came from.
    pub fn origin(&self) -> Option<&Storage> {
        match &self.backing {
            Backing::Memory => None,
            Backing::Stored(storage) | Backing::Copied(storage) | Backing::Past(storage) => {
                Some(storage)
            }
        }
    }

    pub fn is_shared(&self) -> bool {
        self.storage().is_some_and(Storage::is_shared)
    }

    pub fn published(&self) -> u64 {
        self.published.0.load(Ordering::SeqCst)
    }

    /// Waits for the updates before this one, in other processes too, and catches up with them.
    pub fn take_turn(&self, options: &Options) -> Result<Turn> {
        let Some(storage) = self.storage().filter(|storage| storage.is_shared()) else {
            return Ok(self.local_turn(options));
        };
        let deadline = options.limits().deadline;
        let is_cancelled = || {
            options
                .cancel
                .as_ref()
                .is_some_and(|cancel| cancel.is_cancelled())
        };
        let interruption = || {
            let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
            let cancelled = is_cancelled().then_some(Error::Cancelled);
            cancelled.or(is_late.then_some(Error::Timeout))
        };
        let guard = loop {
            if let Some(guard) = self.writer.try_lock_arc_for(Duration::from_millis(50)) {
                break guard;
            }
            if let Some(error) = interruption() {
                return Err(error);
            }
        };
        let patience = Patience {
            deadline,
            is_cancelled: &is_cancelled,
        };
        let lock = storage.lock(patience);
        let lock = lock.map_err(|message| interruption().unwrap_or(Error::Storage(message)))?;
        self.catch_up(storage)?;
        Ok(Turn {
            _lock: lock,
            _guard: guard,
            published: self.published(),
            message: options.message.clone(),
        })
    }

    /// A turn among this process's updates alone.
    pub fn local_turn(&self, options: &Options) -> Turn {
        Turn {
            _lock: None,
            _guard: self.writer.lock_arc(),
            published: self.published(),
            message: options.message.clone(),
        }
    }

    /// Makes a state the current one. `has_changed` says whether its store differs from the one that
    /// it began as. Returns the number of the commit that the database is then at.
    pub fn publish(&self, turn: &Turn, mut state: State, has_changed: bool) -> Result<Option<u64>> {
        let _moving = self.moving.lock();
        let current = self.state.read().clone();
        state.commit = current.commit;
        match &self.backing {
            Backing::Past(_) if has_changed => {
                return Err(Error::Storage(format!(
                    "this is the database as it was at commit {}, which cannot be changed; use a what-if",
                    current.commit.unwrap_or(0)
                )));
            }
            // A shared database may have caught up meanwhile, and must not go back.
            Backing::Stored(storage) if !has_changed && storage.is_shared() => {
                state.store = current.store;
            }
            Backing::Stored(storage) if turn.published != self.published() => {
                return Err(Error::Storage(storage.overtaken()));
            }
            Backing::Stored(storage) => {
                storage
                    .commit(&current.store, &mut state.store, turn.message.as_deref())
                    .map_err(Error::Storage)?;
                state.commit = Some(storage.commit_number());
            }
            _ => {}
        }
        let commit = state.commit;
        self.replace(state);
        Ok(commit)
    }

    /// Takes on what other processes have committed, and pins a file at that commit.
    pub fn refresh(&self) -> Result<Option<Pin>> {
        let Some(storage) = self.storage() else {
            return Ok(None);
        };
        let _turn = (!storage.is_shared()).then(|| self.writer.lock());
        self.catch_up(storage)
    }

    pub fn catch_up(&self, storage: &Storage) -> Result<Option<Pin>> {
        self.move_storage(storage, |store| {
            let latest = storage.refresh(store)?;
            Ok((latest.store, latest.pin))
        })
    }

    /// Runs `work`, which may move storage to another commit, and then gives that commit's store.
    pub fn move_storage<T>(
        &self,
        storage: &Storage,
        work: impl FnOnce(&Store) -> std::result::Result<(Option<Store>, T), String>,
    ) -> Result<T> {
        let _moving = self.moving.lock();
        let (store, outcome) = work(&self.store()).map_err(Error::Storage)?;
        if let Some(store) = store {
            let session = self.state.read().session.clone();
            self.replace(State {
                store,
                session,
                commit: Some(storage.commit_number()),
            });
        }
        Ok(outcome)
    }

    /// Lets go of some stored predicates' clauses, unless an update is in progress. Says whether it did.
    pub fn evict(&self, preds: &[Pred]) -> bool {
        let Some(_locks) = self.writer.try_lock().zip(self.moving.try_lock()) else {
            return false;
        };
        let Some(Ok(unread)) = self.storage().map(Storage::reread) else {
            return false;
        };
        let mut state = self.state.read().clone();
        state.store.evict(preds, &unread);
        self.evictions.fetch_add(1, Ordering::SeqCst);
        self.replace(state);
        true
    }

    /// Counts what this thread has added to the cache, and evicts what no longer fits.
    pub fn keep_within(&self, budget: usize) {
        self.cache.account(&self.shared, budget);
    }

    /// Changes the session that later goals start from. This takes a turn among the updates.
    pub fn edit_session(&self, edit: impl FnOnce(&mut Session)) {
        let _turn = self.writer.lock();
        // A follower takes no turn, and its commit must not be undone.
        let _moving = self.moving.lock();
        let mut state = self.state.read().clone();
        edit(&mut state.session);
        self.replace(state);
    }

    fn replace(&self, state: State) {
        let mut current = self.state.write();
        // The old version may be large, so it is freed after readers have been let in.
        let _old = std::mem::replace(&mut *current, state);
        self.published.0.fetch_add(1, Ordering::SeqCst);
        drop(current);
        for idle in self.idle.all() {
            let _stale = idle.0.lock().take();
        }
    }

    fn edition(&self) -> Edition {
        Edition {
            published: self.published(),
            registrations: self.shared.registrations(),
            use_time: use_time(),
        }
    }

    pub fn fresh(&self) -> (Box<Origin>, Box<Spare>) {
        // The edition is read first, so that a commit in between makes it too old, never too new.
        let edition = self.edition();
        let State {
            mut store,
            mut session,
            ..
        } = self.state.read().clone();
        // Every query takes handles to these two, so a thread has copies of its own.
        store.ops = store.ops.unshared();
        session.streams = session.streams.unshared();
        (
            Box::new(Origin {
                edition,
                base: store.revision(),
                session,
            }),
            Box::new(Spare::new(store, self.shared.clone())),
        )
    }

    pub fn take_idle(&self) -> Option<(Box<Origin>, Box<Spare>)> {
        let idle = self.idle.own().0.lock().take()?;
        (idle.0.edition == self.edition()).then_some(idle)
    }

    pub fn leave_idle(&self, origin: Box<Origin>, spare: Spare) {
        let mut idle = self.idle.own().0.lock();
        if origin.edition == self.edition() {
            *idle = Some((origin, Box::new(spare)));
        }
    }
}
