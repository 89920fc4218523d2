//! Work spread over all cores, with results and errors that do not depend on timing.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::sorting;

/// Enough for the deepest SQL expression that the limits allow.
const STACK_BYTES: usize = 64 << 20;

const SPINS: usize = 1000;

/// The cores there are, or `POLARS_MAX_THREADS`.
pub fn threads() -> usize {
    static THREADS: LazyLock<usize> = LazyLock::new(|| {
        let asked = std::env::var("POLARS_MAX_THREADS").ok().and_then(|text| text.parse().ok());
        asked.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    });
    *THREADS
}

/// Starting a thread costs more than working through a few kilobytes.
pub fn threads_for(bytes: u64) -> usize {
    threads().min(1 + (bytes >> 15) as usize)
}

/// A panic elsewhere is already on its way out as an error, so poison adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns a panic into an error: the readers of some formats panic on damaged files.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let reason = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::input("the data could not be processed, and may be damaged")
            .detail(reason.and_then(|reason| reason.lines().next()).unwrap_or("no reason was given")))
    })
}

/// [`guarded`], on a stack as deep as the workers'.
pub fn on_own_stack<T: Send>(work: impl Fn() -> Result<T> + Sync) -> Result<T> {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
        Ok(thread) => guarded(|| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
        Err(_) => guarded(&work),
    })
}

/// Runs each task on one of `threads` threads, and returns each thread's state.
///
/// Tasks are numbered as they are drawn. Of several errors, the earliest task's is returned.
pub fn run<Task, State: Send>(
    threads: usize,
    tasks: impl Iterator<Item = Result<Task>> + Send,
    start: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, usize, Task) -> Result<()> + Sync,
) -> Result<Vec<State>> {
    let queue = Mutex::new((0, tasks));
    let failure: Mutex<Option<(usize, Error)>> = Mutex::new(None);
    let states = Mutex::new(Vec::new());
    let worker = || {
        let mut state = start();
        while lock(&failure).is_none() {
            let (number, task) = {
                let (drawn, tasks) = &mut *lock(&queue);
                let Some(task) = guarded(|| tasks.next().transpose()).transpose() else { break };
                // A task that never came takes no number, so that no later one waits for its turn.
                let number = *drawn;
                *drawn += usize::from(task.is_ok());
                (number, task)
            };
            if let Err(error) = task.and_then(|task| guarded(|| work(&mut state, number, task))) {
                let mut failure = lock(&failure);
                if failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
                    *failure = Some((number, error));
                }
                break;
            }
        }
        lock(&states).push(state);
    };
    on_threads(threads, &worker);
    let states = states.into_inner().unwrap_or_else(PoisonError::into_inner);
    lock(&failure).take().map_or(Ok(states), |(_, error)| Err(error))
}

/// This thread is one of them. It is not generic, so that threads are compiled once.
fn on_threads(threads: usize, worker: &(dyn Fn() + Sync)) {
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, worker).ok();
        let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
        worker();
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}

/// `work` on every item, in parallel, with the results in the items' order.
pub fn map<Item: Send, Out: Send>(
    threads: usize,
    items: impl ExactSizeIterator<Item = Item> + Send,
    work: impl Fn(Item) -> Result<Out> + Sync,
) -> Result<Vec<Out>> {
    let done = run(threads.min(items.len()), items.map(Ok), Vec::new, |done, number, item| {
        done.push((number, work(item)?));
        Ok(())
    })?;
    let mut done: Vec<_> = done.into_iter().flatten().collect();
    sorting::by_key(&mut done, |(number, _)| *number);
    Ok(done.into_iter().map(|(_, out)| out).collect())
}

/// A value that numbered tasks use one after another, in order.
pub struct Turnstile<T> {
    state: Mutex<(usize, T)>,
    moved: Condvar,
}

/// One task's place in a [`Turnstile`]. Dropping it passes the turn on, even in a panic.
pub struct Turn<'a, T> {
    turnstile: &'a Turnstile<T>,
    number: usize,
}

impl<T> Turnstile<T> {
    pub fn new(value: T) -> Self {
        Self { state: Mutex::new((0, value)), moved: Condvar::new() }
    }

    pub fn into_inner(self) -> T {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }

    /// Every number from zero up must be taken once.
    pub fn turn(&self, number: usize) -> Turn<'_, T> {
        Turn { turnstile: self, number }
    }
}

impl<T> Turn<'_, T> {
    fn wait(&self) -> MutexGuard<'_, (usize, T)> {
        let Turnstile { state, moved } = self.turnstile;
        // The turn before is usually moments from its end, and waking a sleeping core costs more than that.
        for _ in 0..SPINS {
            match state.try_lock() {
                Ok(guard) if guard.0 == self.number => return guard,
                waiting => drop(waiting),
            }
            std::thread::yield_now();
        }
        moved.wait_while(lock(state), |(next, _)| *next != self.number).unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until all earlier turns are over, then uses the value.
    pub fn with<Out>(&self, work: impl FnOnce(&mut T) -> Out) -> Out {
        work(&mut self.wait().1)
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        self.wait().0 += 1;
        self.turnstile.moved.notify_all();
    }
}
