//! Tells settled sleep of stage 2 or deeper from all else, by ratios of band powers.

use lazo_dsp::{Cascade, Design, Pass, Sliding, add};
use lazo_sdk::Measure;
use lazo_sdk::prelude::*;

use crate::recent::Recent;

/// Theta, alpha, sigma and beta. Delta is not used, since blinks, eye movements and sweat fill it. Beta ends low
/// enough for a rate of 50 Hz, and for any amplifier's low-pass.
const BANDS: [[f64; 2]; 4] = [[4.0, 8.0], [8.0, 12.0], [12.0, 16.0], [17.0, 24.0]];
const BLOCKS_A_SECOND: usize = 4;
/// After damage, the block that holds it and the next are left out.
const BLOCKS_TO_SETTLE: u8 = 2;
/// The seconds over which medians are taken: for an arousal, a sudden change, the stage, and lasting unrest.
const WINDOWS: [usize; 4] = [3, 10, 30, 60];
/// An arousal is a rise over the stage's median, by this factor for a second, or by the next for most of 3 s.
const BURST: f64 = 10.0;
const SHIFT: f64 = 5.0;
/// Sleep is restless while alpha has this share of theta's power, and beta this many times its quietest.
const RESTLESS_ALPHA: f64 = 0.5;
const RESTLESS_BETA: f64 = 1.3;
/// The quietest beta is that of the last hour, which outlasts any spell of REM, looked at every 5 s.
const QUIET_STRIDE: usize = 5 * BLOCKS_A_SECOND;
const QUIET_KEPT: usize = 720;

settings! {
    pub(crate) struct SleepSettings {
        /// Theta (4–8 Hz) must have this many times the power of beta (17–24 Hz).
        theta: f64 = range(0.0, 1e6).default(8.0).live(),
        /// And the spindles' band (12–16 Hz) this many times.
        sigma: f64 = range(0.0, 1e6).default(1.7).live(),
        /// How long the output stays off after an arousal.
        hold: Time = range(0.0, 3600.0).default("20s").live(),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unjudged,
    Shallow,
    Aroused,
    Asleep,
}

struct Meter {
    filter: Cascade,
    squares: f64,
    /// The blocks' powers, for each of `WINDOWS`.
    windows: [Recent; 4],
}

pub(crate) struct NremSleep {
    settings: SleepSettings,
    meters: [Meter; 4],
    /// As a count and a sum.
    last_second: Sliding<[f64; 2]>,
    quiet: Recent,
    blocks: usize,
    block_frames: u64,
    blocks_to_settle: u8,
    aroused_at: Option<Time>,
    state: State,
    /// The blocks spent in each state.
    tally: [u64; 4],
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for NremSleep {
    type Settings = SleepSettings;

    fn describe() -> Description {
        Description::new("nrem-sleep", "Is on in sleep of stage 2 or deeper, and off for a while after an arousal.")
            .details(
                "Several channels count as their mean. It compares median band powers, so gain, blinks and eye \
                 movements matter little. Over the last 30 s theta and the spindles' band must be strong against \
                 beta, and theta must exceed alpha; theta must also be strong over the last 10 s. An arousal is a \
                 sudden rise of beta or alpha, or 2 s of damage. It is also off while alpha is over half of theta \
                 and beta is 1.3 times that of the last hour's quietest sleep. It needs 20 s of signal to start, and \
                 is no substitute for a scored hypnogram.\n\nResults: the shares of the run that were `asleep`, \
                 `aroused` (held back or restless) and `unjudged`.",
            )
            .gives("sleep state")
            .methods(
                "Sleep of stage 2 or deeper was assumed while, in {in}, the median power of the last 30 s was over \
                 {theta} times as high in 4–8 Hz and {sigma} times in 12–16 Hz as in 17–24 Hz, except in restless \
                 sleep and for {hold} after an arousal.",
            )
            .input(Port::signal("in", "Unfiltered frontal or central EEG, against an ear or a mastoid."))
            .output(Port::signal("out", "1 in such sleep, and otherwise 0."))
    }

    fn prepare(settings: SleepSettings, setup: &mut Setup) -> Result<Self> {
        let (input, SignalFormat { rate, .. }) = setup.input::<Signal>("in")?;
        let meter = |[low, high]: [f64; 2]| {
            let design = Design::butterworth(4, Pass::Band(low, high), rate).map_err(|_| {
                Error::new(format!("sleep cannot be judged in a signal at {rate}")).help("use 50 Hz or more").at("in")
            })?;
            let windows = WINDOWS.map(|seconds| Recent::new(seconds * BLOCKS_A_SECOND));
            Ok::<_, Error>(Meter { filter: Cascade::new(&design, 1), squares: 0.0, windows })
        };
        let [theta, alpha, sigma, beta] = BANDS.map(meter);
        Ok(Self {
            settings,
            meters: [theta?, alpha?, sigma?, beta?],
            last_second: Sliding::new(BLOCKS_A_SECOND, [0.0; 2]),
            quiet: Recent::new(QUIET_KEPT),
            blocks: 0,
            block_frames: 0,
            blocks_to_settle: 0,
            aroused_at: None,
            state: State::Unjudged,
            tally: [0; 4],
            input,
            output: setup.output("out", SignalFormat::new(rate, vec![Channel::new("asleep", "")]))?,
        })
    }

    fn set(&mut self, setting: &str, value: f64) {
        match setting {
            "theta" => self.settings.theta = value,
            "sigma" => self.settings.sigma = value,
            _ => self.settings.hold = Time::from_secs(value),
        }
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        output.flags_mut().fill(Flags::NONE);
        for (at, (frame, flags)) in input.frames().zip(input.flags()).enumerate() {
            let now = input.time_of(at);
            if now.secs() * BLOCKS_A_SECOND as f64 >= (self.blocks + 1) as f64 {
                self.end_block();
                self.state = self.judge(now);
                self.tally[self.state as usize] += 1;
            }
            if !flags.is_usable() || flags.has(Flags::RESTART) {
                self.meters.iter_mut().for_each(|meter| meter.filter.restart());
                self.blocks_to_settle = BLOCKS_TO_SETTLE;
            } else {
                let value = lazo_dsp::mean(frame);
                self.meters.iter_mut().for_each(|meter| meter.squares += meter.filter.step(value).powi(2));
            }
            self.block_frames += 1;
            output.frame_mut(at)[0] = (self.state == State::Asleep).into();
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let [unjudged, _, aroused, asleep] = self.tally.map(|blocks| blocks as f64 / self.blocks.max(1) as f64);
        let sentence = message! {
            "nrem-sleep.shares",
            "{asleep:.0} % of the time was taken for settled sleep of stage 2 or deeper, {aroused:.0} % for aroused or \
             restless sleep, and {unjudged:.0} % had too little good signal to tell.",
            asleep = 100.0 * asleep, aroused = 100.0 * aroused, unjudged = 100.0 * unjudged,
        };
        let never = (asleep == 0.0).then(|| {
            message!(
                "nrem-sleep.never",
                "No settled sleep of stage 2 or deeper was found, so all that waits for it was held back."
            )
        });
        let measures = [Measure::new("asleep", "Time in stage 2 or deeper", 100.0 * asleep, "%")];
        Ok(Findings { cautions: Vec::from_iter(never), quality: vec![sentence], ..Findings::default() }
            .with(results! {"asleep": asleep, "aroused": aroused, "unjudged": unjudged, "measures": measures}))
    }
}

impl NremSleep {
    fn end_block(&mut self) {
        let (frames, is_whole) = (std::mem::take(&mut self.block_frames) as f64, self.blocks_to_settle == 0);
        let powers = self.meters.each_mut().map(|meter| {
            let power = Some(std::mem::take(&mut meter.squares) / frames).filter(|power| is_whole && power.is_finite());
            meter.windows.iter_mut().for_each(|window| _ = window.push(power));
            power
        });
        let [.., beta] = powers;
        self.last_second.push(beta.map_or([0.0; 2], |beta| [1.0, beta]), add);
        self.blocks_to_settle = self.blocks_to_settle.saturating_sub(1);
        self.blocks += 1;
    }

    /// Each band's median power in a window, if so many thirds of it are undamaged.
    fn medians(&mut self, window: usize, thirds: usize) -> Option<[f64; 4]> {
        (3 * self.meters[0].windows[window].count() >= thirds * WINDOWS[window] * BLOCKS_A_SECOND)
            .then(|| self.meters.each_mut().map(|meter| meter.windows[window].quantile(0.5)))
    }

    fn judge(&mut self, now: Time) -> State {
        let (brief, stage) = (self.medians(0, 1), self.medians(2, 2));
        let has_arousal = match (brief, stage) {
            (Some([theta, alpha, _, beta]), Some([_, usual_alpha, _, usual_beta])) => {
                let [count, sum] = self.last_second.merged();
                (count > 0.0 && sum / count > BURST * usual_beta)
                    || beta > SHIFT * usual_beta
                    || alpha > theta.max(SHIFT * usual_alpha)
            }
            // Lasting damage may hide a movement.
            _ => brief.is_none() && stage.is_some(),
        };
        if has_arousal {
            self.aroused_at = Some(now);
        }
        let (Some(_), Some(recent), Some(stage), Some(minute)) = (brief, self.medians(1, 1), stage, self.medians(3, 1))
        else {
            return State::Unjudged;
        };
        let has_theta = |[theta, _, _, beta]: [f64; 4]| theta > self.settings.theta * beta;
        let [theta, alpha, sigma, beta] = stage;
        let is_deep = has_theta(stage) && has_theta(recent) && sigma > self.settings.sigma * beta && theta > alpha;
        let [theta, alpha, _, beta] = minute;
        if self.blocks.is_multiple_of(QUIET_STRIDE) {
            self.quiet.push(is_deep.then_some(beta));
        }
        let is_restless =
            alpha > RESTLESS_ALPHA * theta && self.quiet.count() > 0 && beta > RESTLESS_BETA * self.quiet.nth(0);
        match is_deep {
            false => State::Shallow,
            true if is_restless || self.aroused_at.is_some_and(|at| now - at <= self.settings.hold) => State::Aroused,
            true => State::Asleep,
        }
    }
}
