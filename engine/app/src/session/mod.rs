//! One run, from its graph file to its closed folder.

mod assemble;
mod flags;
mod folder;
mod progress;
mod replay;
mod script;
mod summary;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub(crate) use assemble::{Assembly, assemble};
pub(crate) use flags::{GraphFlags, OutputFlags, RunFlags};
use folder::RunFolder;
use lazo_runtime::{Ending, Notice, RunOptions, Running, Source};
use lazo_sdk::{Error, Mode};
use progress::Progress;
pub(crate) use replay::{reanalyse, verify};
use script::Script;

use crate::edges::Desk;
use crate::failure::Failure;
use crate::terminal::say;

/// How often the run is looked at.
const GLANCE: Duration = Duration::from_millis(20);

pub(crate) fn run(source: Source, flags: &RunFlags) -> Result<(), Failure> {
    flags.output.out.as_deref().map_or(Ok(()), folder::check_unused).map_err(Failure::bad_input)?;
    let catalog = flags.graph.plugins.load()?;
    let script = Script::parse(&flags.at).map_err(Failure::bad_input)?;
    let (_desk, operator) = Desk::new(&script.for_operator).map_err(Failure::bad_input)?;
    let mode = if flags.fast { Mode::Fast } else { Mode::Live };
    let assembly = assemble(source, flags, mode, operator, &catalog).map_err(Failure::bad_input)?;
    if flags.fast && assembly.manifest.length.is_none() && !assembly.plan.ends_itself() && !script.stops() {
        let error = Error::new("nothing in this graph ends the run, so `--fast` would fill the disk");
        return Err(Failure::bad_input(error.help("give `--duration 60s`, or a recording with `--input FILE`")));
    }
    let options = RunOptions {
        length: flags.duration,
        script: script.actions(&assembly.plan.live_settings()).map_err(Failure::bad_input)?,
        block: flags.block,
        profile: flags.profile,
        ..RunOptions::default()
    };
    conduct(assembly, options, &flags.output)
}

/// Runs a plan into a new run folder.
fn conduct(assembly: Assembly, options: RunOptions, output: &OutputFlags) -> Result<(), Failure> {
    let mut warnings = assembly.all_warnings();
    let Assembly { document, mut plan, mut manifest, .. } = assembly;
    let (streams, outside) = assemble::recorded_streams(&plan);
    let watched: Vec<_> = streams.iter().map(|(name, stream, _)| (name.clone(), *stream)).collect();
    let recorder = lazo_record::recorder(streams.iter().map(|stream| stream.2).collect());
    plan.observe("recorder", &recorder, &watched).map_err(Failure::bad_input)?;
    manifest.outside = outside;
    warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));

    let interrupted = catch_interrupts();
    let folder = RunFolder::create(output.out.as_deref(), &manifest).map_err(Failure::bad_input)?;
    let (profile, began) = (options.profile, Instant::now());
    let stored = folder.store_graph(document, &plan).map_err(Into::into);
    let mut running = match stored.and_then(|()| plan.start(RunOptions { folder: folder.path.clone(), ..options })) {
        Ok(running) => running,
        Err(fault) => {
            folder.discard();
            return Err(Failure::failed(fault));
        }
    };
    if manifest.mode == Mode::Live {
        say(&format!("running {}, into {}; Ctrl-C ends it", manifest.graph, folder.path.display()));
    }
    let mut progress = Progress::new(manifest.mode, manifest.length);
    let mut notices = Vec::new();
    let mut is_stopped = false;
    while !running.wait(GLANCE) {
        if interrupted.load(Ordering::Relaxed) {
            is_stopped = true;
            running.stop();
        }
        notices.extend(glance(&mut running, &mut progress));
    }
    let ending = running.finish();
    progress.tell(&ending.notices);
    drop(progress);
    notices.extend(ending.notices.iter().cloned());
    warnings
        .extend(notices.iter().filter(|notice| notice.is_warning).map(|n| format!("at {:.1} s, {}", n.time, n.text)));

    let outcome = summary::Outcome { plan: &plan, ending: &ending, warnings, is_stopped, wall: began.elapsed() };
    let summary = outcome.summary(&manifest);
    let saved = lazo_record::save_summary(&folder.path, &summary);
    summary::print(&summary, profile, &folder.path);
    conclude(ending, saved.err())
}

fn glance(running: &mut Running, progress: &mut Progress) -> Vec<Notice> {
    let notices = running.notices();
    progress.tell(&notices);
    progress.show(|| running.status());
    notices
}

fn conclude(ending: Ending, unsaved: Option<Error>) -> Result<(), Failure> {
    let mut faults = ending.faults.into_iter().chain(unsaved.map(Into::into));
    let Some(first) = faults.next() else { return Ok(()) };
    faults.for_each(|later| say(&format!("error: {later}")));
    Err(Failure::failed(first))
}

/// The first Ctrl-C ends the run in good order, and a second ends the process.
fn catch_interrupts() -> Arc<AtomicBool> {
    use signal_hook::consts::signal;
    let interrupted = Arc::new(AtomicBool::new(false));
    // Without a handler the signal ends the process, which costs at most a second of the recording.
    let _ = signal_hook::flag::register_conditional_shutdown(signal::SIGINT, 1, interrupted.clone());
    let endings = [
        signal::SIGINT,
        signal::SIGTERM,
        #[cfg(unix)]
        signal::SIGHUP,
    ];
    for ending in endings {
        let _ = signal_hook::flag::register(ending, interrupted.clone());
    }
    // A file-size limit then gives a write error that can be reported, where it would have killed the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal::SIGXFSZ, Arc::default());
    interrupted
}
