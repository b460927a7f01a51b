//! What differs between systems and processors: priority, signals and the floating-point mode.
#![allow(unsafe_code)]

/// Device threads come before the graph, and the graph before prompt outputs.
#[derive(Clone, Copy)]
pub(super) enum Priority {
    Prompt = 65,
    Graph = 70,
    Device = 75,
}

/// What to do when priority is refused.
pub const PRIORITY_REMEDY: &str = "add the line `YOUR_USER - rtprio 80` to /etc/security/limits.d/lazo.conf and \
                                   log in again; in a container, allow it with `--ulimit rtprio=80`";

#[cfg(unix)]
pub(super) fn raise_priority(priority: Priority) -> bool {
    use thread_priority::{RealtimeThreadSchedulePolicy::Fifo, ThreadPriority, ThreadSchedulePolicy::Realtime};
    (priority as u8).try_into().is_ok_and(|level| {
        let thread = thread_priority::thread_native_id();
        thread_priority::set_thread_priority_and_policy(thread, ThreadPriority::Crossplatform(level), Realtime(Fifo))
            .is_ok()
    })
}

#[cfg(not(unix))]
pub(super) fn raise_priority(_priority: Priority) -> bool {
    thread_priority::set_current_thread_priority(thread_priority::ThreadPriority::Max).is_ok()
}

/// Whether a live run would get real-time priority.
pub fn priority_is_allowed() -> bool {
    std::thread::spawn(|| raise_priority(Priority::Device)).join().unwrap_or(false)
}

/// Whether the process was started so that a hang-up does not end it, as by `nohup`.
#[cfg(unix)]
pub fn ignores_hang_ups() -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Makes this thread treat numbers below 10⁻³⁰⁸ as zero, since a decaying filter would otherwise
/// become many times slower. Every thread that runs nodes does so, which keeps replays exact.
pub(super) fn flush_denormals() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this is the default control word with flush-to-zero and denormals-are-zero added, on a
    // thread that the engine owns and whose code does not rely on denormals.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x9FC0_u32, options(nostack, readonly));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above; bit 24 is flush-to-zero, and the default of all others is zero.
    unsafe {
        std::arch::asm!("msr fpcr, {}", in(reg) 1_u64 << 24, options(nostack, nomem));
    }
}
