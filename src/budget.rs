//! Time, memory and cancellation, shared by every phase from parsing to replay.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Ticks between two looks at the clock: about a tenth of a millisecond.
const TICKS_PER_POLL: u64 = 1 << 12;
const MEMORY_POLL_INTERVAL: Duration = Duration::from_millis(2);
/// Allocations below this size are left to the regular poll.
const LARGE_ALLOCATION: usize = 1 << 20;
/// What [`Budget::overtime`] grants at the least.
const OVERTIME: Duration = Duration::from_millis(500);
const OVERTIME_BYTES: u64 = 16 << 20;

/// Why work ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Timeout,
    Memory {
        mebibytes: u64,
    },
    Cancelled,
    /// The ticks granted by [`Meter::capped`] are used up.
    Capped,
    /// The method cannot go on; the text says why, as a reason for `unknown`.
    Limit(String),
}

impl Stop {
    pub(crate) fn limit(reason: impl Into<String>) -> Self {
        Stop::Limit(reason.into())
    }

    /// A defect of throng. With debug assertions it is a panic, so that no fallback hides it.
    #[track_caller]
    pub(crate) fn internal(what: impl fmt::Display) -> Self {
        debug_assert!(false, "internal error: {what}");
        Stop::Limit(format!("internal error: {what}"))
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Timeout => f.write_str("the time limit ran out"),
            Stop::Memory { mebibytes } => write!(f, "the memory limit of {mebibytes} MiB ran out"),
            Stop::Cancelled => f.write_str("interrupted"),
            Stop::Capped => f.write_str("the search reached its size limit"),
            Stop::Limit(reason) => f.write_str(reason),
        }
    }
}

impl From<Stop> for std::io::Error {
    fn from(stop: Stop) -> Self {
        std::io::Error::other(stop.to_string())
    }
}

/// Limits on time and memory, and a way to cancel from another thread.
///
/// Clones share one deadline and one cancellation flag, so a budget can span loading and checking.
///
/// ```
/// use throng::{Budget, CheckOptions, LoadOptions, Model, Verdict};
///
/// let model = Model::parse("idle.throng", "leader Idle { skip }", &LoadOptions::default())?;
/// let mut options = CheckOptions::default();
/// options.budget = Budget::new().with_memory(512);
/// options.budget.clone().cancel();
///
/// let results = model.check(&options)?;
/// assert_eq!(results.properties[0].verdict, Verdict::Unknown);
/// assert_eq!(results.properties[0].reason.as_deref(), Some("interrupted"));
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Option<Instant>,
    memory: Option<u64>,
    /// Resident bytes that belong to work which has ended.
    settled: u64,
    cancelled: Arc<AtomicBool>,
    ticks: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

impl Budget {
    /// No time limit, and three quarters of the machine's memory.
    ///
    /// Whatever the memory limit, work also stops before the process outgrows a `ulimit -v` or `-d`.
    pub fn new() -> Self {
        Budget {
            deadline: None,
            memory: None,
            settled: 0,
            cancelled: Arc::default(),
            ticks: u64::MAX,
        }
    }

    /// Stops work once this much time has passed, counted from this call.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.deadline = Instant::now().checked_add(timeout);
        self
    }

    /// A time limit for each thread that does not depend on the machine's load; for throng's tests.
    #[doc(hidden)]
    #[must_use]
    pub fn with_ticks(mut self, ticks: u64) -> Self {
        self.ticks = ticks;
        self
    }

    /// Stops work when the whole process holds more than this many mebibytes.
    #[must_use]
    pub fn with_memory(mut self, mebibytes: u64) -> Self {
        self.memory = Some(mebibytes.saturating_mul(1 << 20));
        self
    }

    /// Stops all work under this budget and its clones. Finished verdicts are kept.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// What is left of this budget, but at least enough to write out results of an ordinary size.
    pub(crate) fn overtime(&self) -> Budget {
        let soon = Instant::now() + OVERTIME;
        let mut budget = Budget { settled: Usage::now().resident, ..self.clone() };
        budget.deadline = self.deadline.map(|deadline| deadline.max(soon));
        if self.cancelled.load(Ordering::Relaxed) {
            (budget.deadline, budget.cancelled) = (Some(soon), Arc::default());
        }
        budget
    }

    /// Whether there is time left and nobody has cancelled.
    pub(crate) fn check_clock(&self) -> Result<(), Stop> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Stop::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::Timeout)
        } else {
            Ok(())
        }
    }

    /// Whether the process can grow by `extra` bytes.
    pub(crate) fn check_memory(&self, extra: usize) -> Result<(), Stop> {
        /// Below this no machine is short of memory, so small runs skip asking for its size.
        const ALWAYS_AVAILABLE: u64 = 64 << 20;
        /// For small allocations until the next poll.
        const SLACK: u64 = 4 << 20;
        let Usage { resident, mapped } = Usage::now();
        if let Some(cap) = address_space_cap() {
            // Past the cap an allocation aborts the process. Before the next poll any table may
            // double, and for a moment it then has both its old and its new storage.
            let growth = 2 * resident.saturating_sub(self.settled) + SLACK;
            if (mapped + growth).saturating_add(extra as u64) > cap {
                return Err(Stop::Memory { mebibytes: cap >> 20 });
            }
        }
        let needed = resident.saturating_add(extra as u64);
        if self.settled > 0 && needed < self.settled + OVERTIME_BYTES {
            return Ok(());
        }
        let limit = match self.memory {
            Some(limit) => limit,
            None if needed < ALWAYS_AVAILABLE => return Ok(()),
            None => default_memory(),
        };
        if needed > limit { Err(Stop::Memory { mebibytes: limit >> 20 }) } else { Ok(()) }
    }
}

/// The bytes of this process.
struct Usage {
    resident: u64,
    mapped: u64,
}

impl Usage {
    fn now() -> Usage {
        let stats = memory_stats::memory_stats();
        let (resident, mapped) = stats.map_or((0, 0), |s| (s.physical_mem, s.virtual_mem));
        Usage { resident: resident as u64, mapped: mapped as u64 }
    }
}

/// The most bytes that the process may map, used or not: the lesser of `ulimit -v` and `-d`.
pub(crate) fn address_space_cap() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        let limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(|r| r.get_soft().ok());
        limits.into_iter().flatten().filter(|&limit| limit != rlimit::INFINITY).min()
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// Whether one more thread would leave half of a capped address space for the work itself.
pub(crate) fn has_room_for_stack(bytes: usize) -> bool {
    address_space_cap().is_none_or(|cap| Usage::now().mapped + bytes as u64 <= cap / 2)
}

fn default_memory() -> u64 {
    static LIMIT: std::sync::LazyLock<u64> = std::sync::LazyLock::new(|| {
        const FALLBACK: u64 = 4 << 30;
        let Ok(mut system) = sysinfo::System::new() else { return FALLBACK };
        system.refresh_memory();
        let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.total_memory().min(container) {
            0 => FALLBACK,
            total => total / 4 * 3,
        }
    });
    *LIMIT
}

/// Called at every poll with the ticks used so far and the [backlog](Meter::note_backlog). It may
/// block, to let another engine run.
pub(crate) type PollHook<'a> = &'a dyn Fn(u64, usize) -> Result<(), Stop>;

/// The cores that a check may use.
pub(crate) trait Cores {
    fn all(&self) -> usize;
    /// Those that no job is using just now.
    fn idle(&self) -> usize;
}

struct OneCore;

impl Cores for OneCore {
    fn all(&self) -> usize {
        1
    }

    fn idle(&self) -> usize {
        0
    }
}

/// One thread's view of a [`Budget`].
///
/// Every loop whose length the input decides calls [`Meter::tick`]. A tick stands for about 25 ns
/// of work: engines take turns by ticks, so the count must be roughly fair and must not depend on
/// timing.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    hook: Option<PollHook<'a>>,
    cores: &'a dyn Cores,
    ticks: Cell<u64>,
    next_poll: Cell<u64>,
    cap: Cell<u64>,
    backlog: Cell<usize>,
    memory_polled: Cell<Instant>,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(budget: &'a Budget) -> Self {
        Meter {
            budget,
            hook: None,
            cores: &OneCore,
            ticks: Cell::new(0),
            next_poll: Cell::new(TICKS_PER_POLL),
            cap: Cell::new(u64::MAX),
            backlog: Cell::new(0),
            memory_polled: Cell::new(Instant::now()),
        }
    }

    pub(crate) fn with_hook(budget: &'a Budget, hook: PollHook<'a>) -> Self {
        Meter { hook: Some(hook), ..Meter::new(budget) }
    }

    pub(crate) fn on(self, cores: &'a dyn Cores) -> Self {
        Meter { cores, ..self }
    }

    pub(crate) fn cores(&self) -> &dyn Cores {
        self.cores
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// A meter with no deadline, for tests.
    #[cfg(test)]
    pub(crate) fn unlimited() -> Meter<'static> {
        static BUDGET: std::sync::LazyLock<Budget> = std::sync::LazyLock::new(Budget::new);
        Meter::new(&BUDGET)
    }

    #[inline]
    pub(crate) fn tick(&self, work: usize) -> Result<(), Stop> {
        let ticks = self.ticks.get() + work as u64;
        self.ticks.set(ticks);
        if ticks >= self.next_poll.get() { self.poll() } else { Ok(()) }
    }

    /// Tells the scheduler how many nodes wait, from which it judges whether the end is near.
    pub(crate) fn note_backlog(&self, nodes: usize) {
        self.backlog.set(nodes);
    }

    /// Whether work that has no end of its own will be stopped.
    pub(crate) fn has_deadline(&self) -> bool {
        self.budget.deadline.is_some()
    }

    pub(crate) fn ticks(&self) -> u64 {
        self.ticks.get()
    }

    /// To be called before one large allocation, which a poll would notice too late.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<(), Stop> {
        if bytes < LARGE_ALLOCATION { Ok(()) } else { self.budget.check_memory(bytes) }
    }

    /// Runs `work` for at most about `ticks`; `None` if that was not enough.
    pub(crate) fn capped<T>(
        &self,
        ticks: u64,
        work: impl FnOnce() -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let outer = self.cap.get();
        self.cap.set(outer.min(self.ticks().saturating_add(ticks)));
        self.next_poll.set(self.next_poll.get().min(self.cap.get()));
        let result = work();
        self.cap.set(outer);
        match result {
            Err(Stop::Capped) if self.ticks() < outer => Ok(None),
            other => other.map(Some),
        }
    }

    #[cold]
    fn poll(&self) -> Result<(), Stop> {
        let ticks = self.ticks();
        if ticks >= self.cap.get() {
            return Err(Stop::Capped);
        }
        if ticks >= self.budget.ticks {
            return Err(Stop::Timeout);
        }
        if let Some(hook) = self.hook {
            hook(ticks, self.backlog.get())?;
        }
        self.budget.check_clock()?;
        if self.memory_polled.get().elapsed() >= MEMORY_POLL_INTERVAL {
            self.budget.check_memory(0)?;
            self.memory_polled.set(Instant::now());
        }
        // Left as it is on an error, so that the next tick reports that error again.
        self.next_poll.set(self.cap.get().min(ticks + TICKS_PER_POLL));
        Ok(())
    }
}
