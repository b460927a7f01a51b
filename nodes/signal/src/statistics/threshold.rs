//! Turns a signal into on and off.

use std::hint::select_unpredictable;

use itertools::izip;
use lazo_sdk::Measure;
use lazo_sdk::prelude::*;

use crate::flags::is_clear;
use crate::latest::Latest;
use crate::operator::Operator;
use crate::recent::Recent;

/// An adaptive level looks at no more frames than this, evenly spaced over its window.
const MOST_KEPT: u64 = 8192;
/// A larger share of flagged time is told in the conclusion.
const TELLING_DAMAGE: f64 = 0.2;
/// What an adaptive level sees while `unless` holds the output off.
const HELD_OFF: f64 = f64::MIN;
const LONG_AGO: Time = Time::from_nanos(i64::MIN / 2);
const LABELS: [&str; 2] = ["off", "on"];

choices! { pub(crate) enum Side { Above = "above", Below = "below" } }

settings! {
    pub(crate) struct ThresholdSettings {
        /// A fixed level, in the input's unit. Setting it during a run ends adapting.
        level: Option<f64> = range(-1e12, 1e12).live(),
        /// In place of `level`: the share of the time to be on, to which the level adapts.
        share: Option<f64> = range(0.01, 0.99).live(),
        /// On which side of the level the output is on.
        side: Side = default("above"),
        /// How far back an adaptive level looks.
        over: Time = range(0.01, 86_400.0).default("30s"),
        /// How much undamaged signal it needs in that time. Without it, a sixth of `over`.
        least: Option<Time> = range(0.0, 86_400.0),
        /// Once on, the input must come back past the level by this much, in its unit.
        hysteresis: f64 = range(0.0, 1e12).default(0.0).live(),
        /// How long the input must stay past the level before the output turns on.
        dwell: Time = range(0.0, 3600.0).default("0s").live(),
        /// The least time that the output stays on.
        hold: Time = range(0.0, 3600.0).default("0s").live(),
        /// The least time that it then stays off.
        refractory: Time = range(0.0, 3600.0).default("0s").live(),
    }
}

/// One channel. Its values are negated for `below`, so that higher always means on.
struct Switch {
    label: String,
    recent: Recent,
    /// How many of those values are [`HELD_OFF`].
    held_off: usize,
    level: Option<f64>,
    is_on: bool,
    /// [`Time::MAX`] while it is not past the level.
    past_since: Time,
    changed_at: Time,
    has_formed: bool,
}

/// Frames of all channels.
#[derive(Default)]
struct Tally {
    paused: u64,
    running: u64,
    /// Those running since the channel first had a level and good input, which a baseline may delay.
    formed: u64,
    /// Those with both.
    usable: u64,
    on: u64,
    onsets: u64,
}

pub(crate) struct Threshold {
    settings: ThresholdSettings,
    sign: f64,
    stride: u64,
    least: usize,
    switches: Vec<Switch>,
    unless: Latest,
    operator: Operator,
    rate: Rate,
    tally: Tally,
    input: In<Signal>,
    output: Out<Signal>,
    levels: Out<Signal>,
    events: Option<Out<Events>>,
    status: Out<Events>,
}

impl Switch {
    /// The value that `share` of the window exceeds. Time that was held off is made up for as far as possible.
    fn adapted_level(&mut self, share: f64) -> Option<f64> {
        let count = self.recent.count();
        let rank = self.held_off.max(((1.0 - share) * f64::from(count as i32)) as i32 as usize);
        (rank < count).then(|| self.recent.nth(rank))
    }

    fn remember(&mut self, value: Option<f64>) {
        self.held_off += usize::from(value == Some(HELD_OFF));
        self.held_off -= usize::from(self.recent.push(value) == HELD_OFF);
    }

    /// `margin` is how far the value is past the level, or NaN if it may not turn the output on. Says whether the
    /// state has changed. There is no branch, since a processor cannot predict a noisy signal.
    fn step(&mut self, margin: f64, now: Time, settings: &ThresholdSettings) -> bool {
        self.past_since = select_unpredictable(margin > 0.0, self.past_since.min(now), Time::MAX);
        let has_lasted = |least| now - least >= self.changed_at;
        let stays_on = !margin.is_nan() & ((margin > -settings.hysteresis) | !has_lasted(settings.hold));
        let turns_on = (now - settings.dwell >= self.past_since) & has_lasted(settings.refractory);
        let is_on = select_unpredictable(self.is_on, stays_on, turns_on);
        let has_changed = std::mem::replace(&mut self.is_on, is_on) != is_on;
        self.changed_at = select_unpredictable(has_changed, now, self.changed_at);
        has_changed
    }
}

impl Node for Threshold {
    type Settings = ThresholdSettings;

    fn describe() -> Description {
        Description::new(
            "threshold",
            "Is on while a signal is past a level, which is fixed or adapts to a share of the time.",
        )
        .details(
            "Each channel has its own level and state. An adaptive level is the percentile of the recent input \
                 that gives `share`, counting the time that `unless` held the output off. `hysteresis`, `dwell`, \
                 `hold` and `refractory` apply afterwards, and so move the share.\n\nDamage in the channel or in \
                 `unless` turns the output off at once and flags it as rejected. That time is not made up for.\n\n\
                 Results, without the time that the operator paused: `usable`, the share of the time with good input \
                 and a level; `share`, the part of that time that it was on; `paused`, the share that was flagged once \
                 there was a level; and `count`, how often it turned on.",
        )
        .gives("criterion")
        .methods("{in} was tested for lying {side} a level of {level}.")
        .methods(
            "{in} was tested for lying {side} a level that followed the last {over}, so as to be met for a share \
                 of {share} of the time.",
        )
        .methods("It did not count while {unless} was met.")
        .input(Port::signal("in", "Any signal, such as a band's power."))
        .input(Port::signal("unless", "Holds the output off while any channel is not 0.").optional().many())
        .input(
            Port::events("operator", "From `pause` until `resume` the output is off, and the level is kept.")
                .optional(),
        )
        .output(Port::signal("out", "1 while on, and otherwise 0."))
        .output(Port::events("events", "`on` and `off`, with the channel's label as text and the field `value`."))
        .output(Port::signal("level", "The level, which is a gap while there is none."))
        .output(Port::events("status", "Each second: the `share_achieved` so far, the `aim`, and the `usable` time."))
    }

    fn prepare(settings: ThresholdSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        if settings.level.is_some() == settings.share.is_some() {
            return Err(Error::new("exactly one of `level` and `share` is needed").at("level"));
        }
        let (rate, over) = (format.rate, settings.over);
        let least = settings.least.unwrap_or(Time::from_nanos(over.nanos() / 6));
        if least > over {
            return Err(Error::new(format!("a window of {over} never holds {least}")).at("least"));
        }
        let stride = rate.index_at(over).div_ceil(MOST_KEPT).max(1);
        let recent = || Recent::new((rate.index_at(over) / stride) as usize);
        let switch = |channel: &Channel| Switch {
            label: channel.name().into(),
            recent: recent(),
            held_off: 0,
            level: None,
            is_on: false,
            past_since: Time::MAX,
            changed_at: LONG_AGO,
            has_formed: false,
        };
        let signal = |has_unit: bool| {
            let channel = |one: &Channel| Channel::new(&one.label, if has_unit { &one.unit } else { "" });
            SignalFormat::new(rate, format.channels.iter().map(channel).collect())
        };
        let (output, levels) = (setup.output("out", signal(false))?, setup.output("level", signal(true))?);
        let mut changes = EventFormat::with_fields(&[("value", &format.channels[0].unit)]);
        changes.labels = Some(LABELS.map(String::from).into());
        let events = setup.output("events", changes)?;
        setup.set_room(events, (rate.index_at(setup.longest_cycle()) as usize + 1) * format.channels.len());
        setup.set_filter_delay(output, settings.dwell);
        setup.set_delay(events, settings.dwell);
        Ok(Self {
            sign: if settings.side == Side::Above { 1.0 } else { -1.0 },
            settings,
            stride,
            least: (rate.index_at(least) / stride).max(1) as usize,
            switches: format.channels.iter().map(switch).collect(),
            unless: Latest::of_signals(setup, "unless"),
            operator: Operator::new(setup),
            rate,
            tally: Tally::default(),
            input,
            output,
            levels,
            events: setup.is_read("events").then_some(events),
            status: setup.output(
                "status",
                EventFormat::with_fields(&[("share_achieved", "%"), ("aim", "%"), ("usable", "%")]),
            )?,
        })
    }

    fn set(&mut self, setting: &str, value: f64) {
        let settings = &mut self.settings;
        match setting {
            "level" => (settings.level, settings.share) = (Some(value), None),
            "share" => (settings.level, settings.share) = (None, Some(value)),
            "hysteresis" => settings.hysteresis = value,
            "dwell" => settings.dwell = Time::from_secs(value),
            "hold" => settings.hold = Time::from_secs(value),
            _ => settings.refractory = Time::from_secs(value),
        }
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for at in 0..input.len() {
            self.unless.advance(io, input.time_of(at));
            self.decide(io, input, at)?;
            self.unless.forget();
            if (input.first() + at as u64).is_multiple_of(self.rate.hz().ceil() as u64) {
                self.show(io, input.time_of(at))?;
            }
        }
        self.unless.end_cycle(io);
        self.operator.end_cycle(io);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let Tally { running, paused, formed, usable, on, onsets } = self.tally;
        let part = |frames: u64, of: u64| frames as f64 / of.max(1) as f64;
        let (share, flagged) = (part(on, usable), part(formed - usable, formed));
        let seconds = |frames: u64| frames as f64 / self.switches.len() as f64 / self.rate.hz();
        let measures = [
            Measure::new("share", "Usable time on", 100.0 * share, "%"),
            Measure::new("paused", "Time flagged", 100.0 * flagged, "%"),
            Measure::new("usable", "Time usable", 100.0 * part(usable, running), "%"),
        ];
        let outcome = match usable {
            0 => (paused == 0 || running > 0).then(|| {
                message!(
                    "threshold.unformed",
                    "There was too little undamaged signal for a threshold to form, so it was never on."
                )
            }),
            _ => (self.operator.is_connected() || flagged > TELLING_DAMAGE).then(|| {
                message! {
                    "threshold.usable",
                    "The threshold was met for {share:.0} % of the usable time, which was {usable:.0} of {all:.0} s; \
                     the rest went to artifacts, damage or finding the level.",
                    share = 100.0 * share, usable = seconds(usable), all = seconds(running),
                }
            }),
        };
        let pause = (paused > 0).then(|| {
            message!(
                "pause.left-out",
                "The run was paused or muted for {seconds:.0} s, which do not count.",
                seconds = seconds(paused)
            )
        });
        Ok(Findings::of_sentences(outcome.into_iter().chain(pause)).with(results! {
            "share": share, "usable": part(usable, running), "paused": flagged, "count": onsets, "measures": measures,
        }))
    }
}

impl Threshold {
    fn show(&self, io: &mut Io, now: Time) -> Result<()> {
        let Tally { running, formed, usable, on, .. } = self.tally;
        let is_overdue = running > self.rate.index_at(self.settings.over) * self.switches.len() as u64;
        let (label, flags) = match formed {
            0 if !is_overdue => ("finding-the-threshold", Flags::NONE),
            _ if 2 * usable <= formed || self.switches.iter().all(|switch| switch.level.is_none()) => {
                ("too-little-clean-signal", Flags::REJECTED)
            }
            _ => ("threshold-set", Flags::NONE),
        };
        let shares =
            [on as f64 / usable as f64, self.settings.share.unwrap_or(f64::NAN), usable as f64 / running as f64];
        io.write(self.status)
            .push(Event::new(now, label).fields(&shares.map(|share| 100.0 * share)).flags(flags))
            .map(drop)
    }

    fn decide(&mut self, io: &mut Io, input: &Signal, at: usize) -> Result<()> {
        let (now, others) = (input.time_of(at), 0..self.unless.width());
        let is_held_off = others.clone().any(|other| self.unless.value(other) != 0.0);
        let are_others_usable = others.map(|other| self.unless.flags(other)).all(Flags::is_usable);
        let is_paused = self.operator.is_paused_at(io, now);
        let is_usable = |channel| !is_paused && are_others_usable && input.flags_of(at, channel).is_usable();
        let (frame, is_kept) = (input.frame(at), !is_paused && (input.first() + at as u64).is_multiple_of(self.stride));
        let (mut formed, mut usable, mut on, mut onsets) = (0, 0, 0, 0);
        for (channel, (switch, value)) in self.switches.iter_mut().zip(frame).enumerate() {
            let (value, is_usable) = (self.sign * value, is_usable(channel));
            if is_kept {
                switch.remember(is_usable.then_some(if is_held_off { HELD_OFF } else { value }));
            }
            switch.level = match self.settings.share {
                Some(share) => switch.adapted_level(share).filter(|_| switch.recent.count() >= self.least),
                None => self.settings.level.map(|level| self.sign * level),
            };
            let margin = switch.level.filter(|_| is_usable && !is_held_off).map_or(f64::NAN, |level| value - level);
            let has_changed = switch.step(margin, now, &self.settings);
            if let Some(events) = self.events
                && has_changed
            {
                let event = Event::new(now, LABELS[usize::from(switch.is_on)]).text(&switch.label);
                io.write(events).push(event.fields(&[self.sign * value]))?;
            }
            switch.has_formed |= switch.level.is_some() && is_usable;
            formed += u64::from(!is_paused && switch.has_formed);
            usable += u64::from(is_usable && switch.level.is_some());
            (on, onsets) = (on + u64::from(switch.is_on), onsets + u64::from(has_changed & switch.is_on));
        }
        let tally = &mut self.tally;
        (tally.formed, tally.usable) = (tally.formed + formed, tally.usable + usable);
        (tally.on, tally.onsets) = (tally.on + on, tally.onsets + onsets);
        *if is_paused { &mut self.tally.paused } else { &mut self.tally.running } += frame.len() as u64;
        let (output, levels) = io.write_both(self.output, self.levels);
        for (on, level, switch) in izip!(output.frame_mut(at), levels.frame_mut(at), &self.switches) {
            (*on, *level) = (u8::from(switch.is_on).into(), switch.level.map_or(0.0, |level| self.sign * level));
        }
        let are_unflagged = output.flags()[at].is_empty() && is_clear(input, at);
        if are_unflagged && usable == frame.len() as u64 {
            return Ok(());
        }
        let has_level = |channel: usize| self.switches[channel].level.is_some();
        output.set_flags(at, |one| if is_usable(one) && has_level(one) { Flags::NONE } else { Flags::REJECTED });
        levels.set_flags(at, |one| if has_level(one) { Flags::NONE } else { Flags::GAP });
        Ok(())
    }
}
