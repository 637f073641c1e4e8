//! Kills a child process that keeps us waiting, which frees every thread that is blocked on its pipes.

use std::io;
use std::process::{Child, ExitStatus};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;

/// How long the process may keep us waiting. A hardware encoder can take some seconds to start.
pub(super) const TIME_LIMIT: Duration = Duration::from_secs(15);
const WARNING_AFTER: Duration = Duration::from_secs(5);
/// The watchdog's polling interval. Waits are counted in ticks and not by a clock, so that time for which the machine
/// was suspended does not count.
const TICK: Duration = Duration::from_millis(10);

/// A thread that kills a child process once it has kept us waiting for [`TIME_LIMIT`]. Dropping this kills the process
/// too.
pub(super) struct Watchdog {
    timer: Timer,
    thread: Option<JoinHandle<io::Result<ExitStatus>>>,
}

/// Counts the time since the process last kept up with us. Clones share one count.
#[derive(Clone, Default)]
pub(super) struct Timer(Arc<Mutex<WatchdogState>>);

#[derive(Default)]
struct WatchdogState {
    waited: Duration,
    /// How many threads are held up by something other than the process.
    pauses: usize,
    order: WatchdogCommand,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum WatchdogCommand {
    #[default]
    Watch,
    AwaitExit,
    Kill,
}

impl Timer {
    /// Runs `work`, whose delay is no fault of the process's, with the count paused. The count then restarts from zero.
    pub fn paused<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.lock().pauses += 1;
        let result = work();
        let mut state = self.0.lock();
        state.pauses -= 1;
        state.waited = Duration::ZERO;
        result
    }

    fn tick(&self) -> (Duration, WatchdogCommand) {
        std::thread::sleep(TICK);
        let mut state = self.0.lock();
        state.waited = if state.pauses > 0 { Duration::ZERO } else { state.waited + TICK };
        (state.waited, state.order)
    }
}

impl Watchdog {
    /// Starts watching `child`, which a warning calls `name`. On Unix the child must lead a process group of its own.
    pub fn start(child: Child, name: &'static str) -> io::Result<Self> {
        let timer = Timer::default();
        let watched = timer.clone();
        let thread = std::thread::Builder::new().name("watchdog".into()).spawn(move || watch(child, name, &watched))?;
        Ok(Self { timer, thread: Some(thread) })
    }

    pub fn timer(&self) -> Timer {
        self.timer.clone()
    }

    /// Waits for the process to exit. The error is [`io::ErrorKind::TimedOut`] if it had to be killed.
    pub fn wait(mut self) -> io::Result<ExitStatus> {
        self.end(WatchdogCommand::AwaitExit).expect("a process that has not been waited for")
    }

    fn end(&mut self, order: WatchdogCommand) -> Option<io::Result<ExitStatus>> {
        let thread = self.thread.take()?;
        self.timer.0.lock().order = order;
        Some(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.end(WatchdogCommand::Kill);
    }
}

fn watch(mut child: Child, name: &str, timer: &Timer) -> io::Result<ExitStatus> {
    loop {
        let (waited, order) = timer.tick();
        if order == WatchdogCommand::Kill {
            return kill(&mut child);
        }
        if order == WatchdogCommand::AwaitExit
            && let Some(status) = child.try_wait()?
        {
            return Ok(status);
        }
        if waited == WARNING_AFTER {
            let left_s = (TIME_LIMIT - waited).as_secs();
            log::warn!("{name} has not answered for {} s, and will be stopped in {left_s} s", waited.as_secs());
        }
        if waited >= TIME_LIMIT {
            kill(&mut child)?;
            return Err(io::ErrorKind::TimedOut.into());
        }
    }
}

/// Kills the child and waits for it. On Linux its whole process group is killed, since the program may be a script
/// whose own child holds the pipes.
fn kill(child: &mut Child) -> io::Result<ExitStatus> {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointers. The child has not been waited for, so the group's number is still its own.
    unsafe {
        libc::killpg(child.id() as libc::pid_t, libc::SIGKILL);
    }
    child.kill()?;
    child.wait()
}
