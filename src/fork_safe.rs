//! A lock and lazy values that a child process can use, whatever other threads were doing at the `fork`.
//!
//! Only the forking thread lives on in a child. A lock that another thread held stays held for ever, and
//! so does the lock inside a `std::sync::OnceLock` that another thread was filling. The types here wait
//! only for a lock that belongs to their own process. Otherwise they start afresh, which costs no more
//! than a cache.
//!
//! `pthread_atfork` could take every lock before a fork instead. But a host would then wait there for
//! each compilation, and every codec's locks would have to be in one list.

use std::ops::Deref;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{
    LockResult, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult,
};

use once_cell::race::OnceBox;

/// The first process that has used something.
#[derive(Debug, Default)]
pub(crate) struct FirstUser(AtomicU32);

impl FirstUser {
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Notes this process as the first user, unless there has been one.
    #[inline]
    pub fn claim(&self) {
        if self.0.load(SeqCst) == 0 {
            let _ = self.0.compare_exchange(0, std::process::id(), SeqCst, SeqCst);
        }
    }

    pub fn is_this_process(&self) -> bool {
        self.0.load(SeqCst) == std::process::id()
    }
}

/// A readers-writer lock on a value that may go back to its default in a child process.
#[derive(Debug, Default)]
pub(crate) struct Lock<T> {
    value: RwLock<T>,
    owner: FirstUser,
    /// The lock that takes this one's place, once another process than the owner has found this one held.
    successor: OnceBox<Self>,
}

impl<T: Default> Lock<T> {
    pub const fn new(value: T) -> Self {
        Self { value: RwLock::new(value), owner: FirstUser::new(), successor: OnceBox::new() }
    }

    #[inline]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.acquire(RwLock::try_read, RwLock::read)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.acquire(RwLock::try_write, RwLock::write)
    }

    #[inline]
    fn acquire<'a, G>(
        mut self: &'a Self,
        attempt: impl Fn(&'a RwLock<T>) -> TryLockResult<G>,
        wait: impl Fn(&'a RwLock<T>) -> LockResult<G>,
    ) -> G {
        loop {
            if self.successor.get().is_none() {
                self.owner.claim();
                match attempt(&self.value) {
                    Ok(guard) => return guard,
                    Err(TryLockError::Poisoned(poisoned)) => return poisoned.into_inner(),
                    Err(TryLockError::WouldBlock) if self.owner.is_this_process() => {
                        return wait(&self.value).unwrap_or_else(PoisonError::into_inner);
                    }
                    Err(TryLockError::WouldBlock) => {}
                }
            }
            self = self.successor.get_or_init(Box::default);
        }
    }
}

/// A value that is made when it is first needed.
#[derive(Debug)]
pub(crate) struct Once<T> {
    value: OnceBox<T>,
    making: Lock<()>,
}

impl<T> Once<T> {
    pub const fn new() -> Self {
        Self { value: OnceBox::new(), making: Lock::new(()) }
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.value.get()
    }

    /// Returns the value. If there is none yet, one thread calls `make`, and the others wait for it.
    #[inline]
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.init(make))
    }

    #[cold]
    fn init(&self, make: impl FnOnce() -> T) -> &T {
        let _guard = self.making.write();
        self.value.get_or_init(|| Box::new(make()))
    }
}

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// A static that is made when it is first used.
pub(crate) struct Lazy<T>(Once<T>, fn() -> T);

impl<T> Lazy<T> {
    pub const fn new(make: fn() -> T) -> Self {
        Self(Once::new(), make)
    }
}

impl<T> Deref for Lazy<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.get_or_init(self.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_that_another_process_holds_starts_afresh() {
        let lock = Lock::new(7);
        let _held = lock.write();
        lock.owner.0.store(std::process::id() + 1, SeqCst);
        assert_eq!(*lock.read(), 0);
        *lock.write() = 8;
        assert_eq!(*lock.read(), 8);
    }

    #[test]
    fn threads_that_need_a_value_together_make_it_once() {
        let (once, made) = (Once::new(), AtomicU32::new(0));
        let make = || {
            std::thread::sleep(std::time::Duration::from_millis(20));
            made.fetch_add(1, SeqCst)
        };
        std::thread::scope(|scope| {
            (0..4).for_each(|_| drop(scope.spawn(|| once.get_or_init(make))))
        });
        assert_eq!((once.get(), made.into_inner()), (Some(&0), 1));
    }
}
