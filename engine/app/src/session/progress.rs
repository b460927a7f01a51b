//! The status line of a live run, and the progress bar of a fast one. Both show only on a terminal.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use lazo_runtime::{Notice, Status};
use lazo_sdk::{Mode, Time};

use crate::terminal::say;

const REFRESH: Duration = Duration::from_millis(250);

pub(super) struct Progress {
    bar: ProgressBar,
    shown: Instant,
}

impl Progress {
    pub(super) fn new(mode: Mode, length: Option<Time>) -> Self {
        let template = match length {
            Some(_) if mode != Mode::Live => "{wide_bar} {percent:>3} %  {msg}, {eta} left",
            _ => "{spinner} {wide_msg}",
        };
        let bar = ProgressBar::new(length.unwrap_or_default().secs() as u64);
        bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
        Self { bar, shown: Instant::now() }
    }

    pub(super) fn tell(&self, notices: &[Notice]) {
        for Notice { time, is_warning, text, .. } in notices {
            self.bar
                .suspend(|| say(&if *is_warning { format!("warning: at {time:.1} s, {text}") } else { text.clone() }));
        }
    }

    pub(super) fn show(&mut self, status: impl FnOnce() -> Status) {
        if self.bar.is_hidden() || self.shown.elapsed() < REFRESH {
            return;
        }
        let Status { position, latency, overruns, has_priority, is_stalled, .. } = status();
        let seconds = position.secs() as u64;
        let mut line = format!("{}:{:02}", seconds / 60, seconds % 60);
        if let Some(latency) = latency {
            let priority = if has_priority { "real-time" } else { "ordinary" };
            line += &format!(
                "  latency {:.0} µs (99 %: {:.0})  overruns {overruns}  {priority} priority",
                latency.median_us, latency.p99_us
            );
        }
        self.bar.set_message(line + if is_stalled { "  NO INPUT" } else { "" });
        self.bar.set_position(seconds);
        self.shown = Instant::now();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
