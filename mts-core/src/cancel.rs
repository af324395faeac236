//! Stopping a layer in the middle of one state's steps.

use std::{
    any::Any,
    cell::RefCell,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

/// The live tokens of the process that are cancelled. While there is none, a point costs one load.
static CANCELLED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CURRENT: RefCell<Option<Cancellation>> = const { RefCell::new(None) };
}

/// A token by which one thread ends the work of others, at their next [`cancellation_point`].
///
/// The work is unwound as by a panic, with no message. Under `panic = "abort"` it runs on.
///
/// ```
/// use mts_core::{Cancellation, Detail, Steps};
///
/// let token = Cancellation::new();
/// assert_eq!(token.run(|| 7), Some(7));
///
/// let endless = || {
///     let mut out = Steps::new(None, Detail::States);
///     for next in 0u64.. {
///         out.push("count", next);
///         token.cancel();
///     }
/// };
/// assert_eq!(token.run(endless), None);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<Flag>);

#[derive(Debug, Default)]
struct Flag(AtomicBool);

/// What cancelled work unwinds with.
struct Unwinding;

impl Cancellation {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Cancellation::default()
    }

    /// Ends all work that runs under this token, now or later.
    pub fn cancel(&self) {
        if !self.0.0.swap(true, Relaxed) {
            CANCELLED.fetch_add(1, Relaxed);
        }
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.0.load(Relaxed)
    }

    /// Does `work` on this thread, or gives `None` if it was cancelled on the way. Of nested calls,
    /// only the innermost token counts.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let outer = CURRENT.replace(Some(self.clone()));
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        CURRENT.set(outer);
        match result {
            Ok(done) => Some(done),
            Err(payload) if Cancellation::caused(&*payload) => None,
            Err(payload) => panic::resume_unwind(payload),
        }
    }

    /// Whether a caught unwinding is a cancellation, and so must be resumed.
    pub fn caused(payload: &(dyn Any + Send)) -> bool {
        payload.is::<Unwinding>()
    }
}

impl Drop for Flag {
    fn drop(&mut self) {
        if *self.0.get_mut() {
            CANCELLED.fetch_sub(1, Relaxed);
        }
    }
}

/// Leaves the present work if its [`Cancellation`] was cancelled, as when a search passes a limit.
///
/// Every push to [`Steps`](crate::Steps) is such a point. Call it in a layer, a σ or a predicate
/// that computes for long without pushing a step.
#[inline(always)]
pub fn cancellation_point() {
    #[cold]
    fn leave_if_cancelled() {
        let cancelled =
            CURRENT.with_borrow(|it| it.as_ref().is_some_and(Cancellation::is_cancelled));
        if cancelled && cfg!(panic = "unwind") && !std::thread::panicking() {
            panic::resume_unwind(Box::new(Unwinding));
        }
    }
    if CANCELLED.load(Relaxed) != 0 {
        leave_if_cancelled();
    }
}
