//! Arithmetic on signals and on the fields of events.

use lazo_formula::{Block, Program, Scope, Slot, compile};
use lazo_sdk::prelude::*;

use crate::flags::are_clear;
use crate::latest::Latest;

/// Signals are computed in pieces of about this many values, which stay in the processor's cache.
const VALUES_AT_ONCE: usize = 1024;

settings! {
    pub(crate) struct ExpressionSettings {
        /// One formula, or several by name. A later one may use an earlier one.
        formula: Option<Either<String, Vec<(String, String)>>>,
        /// For events: a condition that each must meet to pass.
        only: Option<String>,
        /// What the formulas call the inputs, in place of the streams' names: the signals in order, then the events.
        names: Option<Vec<String>>,
        /// The unit of the results, such as `µV`.
        unit: String = default(""),
        /// A number that the formulas know as `knob`.
        knob: f64 = range(-1e9, 1e9).default(1.0).live(),
    }
}

enum Target {
    /// With all results in one block, and the most frames in a piece.
    Signal(Out<Signal>, Block, usize),
    Events(EventTarget),
}

struct EventTarget {
    input: In<Events>,
    output: Out<Events>,
    /// Where the program takes each field of the input.
    slots: Block,
    /// Where each result goes among `fields`.
    places: Vec<usize>,
    fields: Vec<f64>,
    only: Option<Slot>,
}

/// The program, with where its inputs go and its results are.
struct Calculator {
    program: Program,
    signals: Latest,
    /// By stream.
    signal_slots: Vec<Block>,
    time: Slot,
    knob: Slot,
    results: Vec<Slot>,
}

pub(crate) struct Expression {
    calculator: Calculator,
    target: Target,
}

impl Node for Expression {
    type Settings = ExpressionSettings;

    fn describe() -> Description {
        Description::new("expression", "Computes formulas from signals and from the fields of events.")
            .details(
                "`theta / beta`, `ln(alpha.F4) - ln(alpha.F3)` and `smr > 4 and emg < 20` are formulas. A name is an \
                 input's stream, a channel or field, or `STREAM.CHANNEL`. Write `_` for a space or a hyphen in it, or \
                 put it in double quotes. `alpha` also finds the channels `O1 alpha` and `O2 alpha`. `time` is the \
                 run's seconds, and `pi` is π. A number with a unit, such as `50uV`, is in µV, s, Hz or dB.\n\n\
                 | | |\n|---|---|\n\
                 | Operators | `+ - * / %`, `< <= > >= == !=`, `and`, `or`. True is 1, and false is 0. |\n\
                 | Of one value | `abs sqrt exp ln log10 log2 sin cos tanh floor round not` |\n\
                 | Of more | `pow(x, y)`, `atan2(y, x)`, `clip(x, low, high)`, `if(condition, then, else)` |\n\
                 | Over channels, or over several arguments | `sum mean min max any all` |\n\
                 | `ok(x)` | 1 where `x` is undamaged and otherwise 0, itself with no flag |\n\n\
                 A name with several channels is computed channel by channel. The output has the fastest input's \
                 rate, and slower inputs are held. A result has the flags of the values that it was made from. One \
                 that is no number, as after a division by zero, is 0 and flagged as a gap.\n\n\
                 With events among the inputs, the output is those events with a field for each result. It is NaN \
                 where it rests on a damaged or missing value. Signals are read at the moment when the event is known.",
            )
            .gives("formula's result")
            .methods("From {in}, Lazo computed {formula}.")
            .methods("It was given only where {only}.")
            .input(Port::signal_or_events("in", "Signals at any rates, and at most one stream of events.").many())
            .output(Port::signal_or_events("out", "The results, named as their formulas or channels are."))
    }

    fn prepare(settings: ExpressionSettings, setup: &mut Setup) -> Result<Self> {
        let (signals, mut events) = (Latest::of_signals(setup, "in"), setup.inputs::<Events>("in"));
        if events.len() > 1 {
            return Err(Error::new("only one input can be events")
                .help("merge them with `pick`, or `join` them")
                .at("in"));
        }
        let events = events.pop();
        let mut streams: Vec<_> = signals.streams.iter().map(|one| (one.name.as_str(), &one.channels)).collect();
        streams.extend(events.iter().map(|(input, format)| (setup.name_of(*input), &format.fields)));
        if let Some(names) = &settings.names {
            if names.len() != streams.len() {
                return Err(
                    Error::new(format!("there are {} names for {} inputs", names.len(), streams.len())).at("names")
                );
            }
            streams.iter_mut().zip(names).for_each(|(stream, name)| stream.0 = name);
        }
        let frames = if events.is_some() { 1 } else { VALUES_AT_ONCE.div_ceil(signals.width()) };
        let mut scope = Scope::new(frames);
        let mut signal_slots: Vec<_> = streams.iter().map(|(name, all)| scope.add_stream(name, all)).collect();
        let field_slots = signal_slots.pop_if(|_| events.is_some()).unwrap_or_default();
        let [time, knob] = ["time", "knob"].map(|name| scope.add_built_in(name));
        scope.program.set(knob, settings.knob);
        let (results, channels) = settings.compile_formulas(setup.name(), &mut scope)?;
        let only = settings.compile_condition(&mut scope).map_err(|error| error.at("only"))?;
        if results.is_empty() && only.is_none() {
            return Err(Error::new("there is nothing to compute").help("give a `formula`").at("formula"));
        }

        let target = match (events, signals.fastest()) {
            (Some((input, mut format)), _) => {
                let place = |channel: Channel| {
                    let place = format.field(&channel.label).unwrap_or(format.fields.len());
                    format.fields.splice(place..format.fields.len().min(place + 1), [channel]);
                    place
                };
                let places = channels.into_iter().map(place).collect();
                if only.is_some() {
                    (format.labels, format.census) = (EventFormat::possible_labels([&format]), None);
                }
                let fields = vec![0.0; format.fields.len()];
                let output = setup.output("out", format)?;
                setup.set_room(output, setup.context().inputs.iter().map(|input| input.room).max().unwrap_or(1));
                Target::Events(EventTarget { input, output, slots: field_slots, places, fields, only })
            }
            (None, Some(rate)) if only.is_none() => {
                let output = setup.output("out", SignalFormat::new(rate, channels))?;
                setup.set_filter_delay(output, signals.added_delay(rate));
                Target::Signal(output, scope.program.gather(&results, results.len()), frames)
            }
            _ => return Err(Error::new("`only` is for events, and no input is events").help("use `if`").at("only")),
        };
        Ok(Self {
            calculator: Calculator { program: scope.program, signals, signal_slots, time, knob, results },
            target,
        })
    }

    fn set(&mut self, _setting: &str, knob: f64) {
        self.calculator.program.set(self.calculator.knob, knob);
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        match &mut self.target {
            Target::Signal(output, results, frames) => self.calculator.write_signal(io, *output, results, *frames),
            Target::Events(target) => self.calculator.write_events(io, target)?,
        }
        self.calculator.signals.end_cycle(io);
        Ok(())
    }
}

impl ExpressionSettings {
    fn compile_formulas(&self, node: &str, scope: &mut Scope) -> Result<(Vec<Slot>, Vec<Channel>)> {
        let formulas = match &self.formula {
            Some(Either::First(text)) => vec![(node.rsplit('/').next().unwrap_or(node), text)],
            Some(Either::Second(named)) => named.iter().map(|(name, text)| (name.as_str(), text)).collect(),
            None => Vec::new(),
        };
        let is_named = matches!(self.formula, Some(Either::Second(_)));
        let (mut slots, mut channels) = (Vec::new(), Vec::new());
        for (name, text) in formulas {
            let result = compile(text, scope);
            let result = result.map_err(|error| if is_named { error.at(name) } else { error }.at("formula"))?;
            let label = |channel: &String| match (result.slots.len(), is_named) {
                (1, _) => name.to_owned(),
                (_, true) => format!("{channel} {name}"),
                (_, false) => channel.clone(),
            };
            let unit = self.unit.replace("uV", "µV");
            channels.extend(result.labels.iter().map(|channel| Channel::new(label(channel), &unit)));
            slots.extend(&result.slots);
            scope.formulas.push((name.into(), result));
        }
        Ok((slots, channels))
    }

    fn compile_condition(&self, scope: &mut Scope) -> Result<Option<Slot>> {
        let Some(text) = &self.only else { return Ok(None) };
        match compile(text, scope)?.slots[..] {
            [slot] => Ok(Some(slot)),
            _ => Err(Error::new("the condition has several channels").help("put it in `any(…)` or `all(…)`")),
        }
    }
}

impl Calculator {
    fn write_signal(&mut self, io: &mut Io, output: Out<Signal>, results: &Block, most: usize) {
        let (rate, len) = (io.write(output).rate(), io.write(output).len());
        for start in (0..len).step_by(most) {
            let (first, frames) = (io.write(output).first() + start as u64, most.min(len - start));
            for (stream, slots) in self.signal_slots.iter().enumerate() {
                self.signals.sample(stream, io, rate, first, self.program.block(slots, frames));
            }
            if self.program.is_read(self.time) {
                let (times, _) = self.program.block(&(self.time..self.time + 1), frames);
                times.iter_mut().zip(first..).for_each(|(to, index)| *to = rate.time_of(index).secs());
            }
            self.program.run(frames);
            let (output, (values, flags)) = (io.write(output), self.program.block(results, frames));
            output.samples_mut()[start * results.len()..][..values.len()].copy_from_slice(values);
            if !(are_clear(flags) && are_clear(&output.flags()[start..][..frames])) {
                for (at, flags) in (start..).zip(flags.chunks_exact(results.len())) {
                    output.set_flags(at, |channel| flags[channel]);
                }
            }
        }
    }

    fn write_events(&mut self, io: &mut Io, target: &mut EventTarget) -> Result<()> {
        for event in io.read(target.input).iter() {
            self.signals.advance(io, event.known);
            self.signals.forget();
            for (stream, slots) in self.signal_slots.iter().enumerate() {
                self.signals.hold(stream, io, [event.known].into_iter(), self.program.block(slots, 1));
            }
            target.slots.clone().zip(event.fields).for_each(|(slot, value)| self.program.set(slot, *value));
            self.program.set(self.time, event.time.secs());
            self.program.run(1);
            let usable = |slot| self.program.usable(slot);
            if target.only.is_none_or(|only| usable(only).is_some_and(|value| value != 0.0)) {
                target.fields[..event.fields.len()].copy_from_slice(event.fields);
                for (place, slot) in target.places.iter().zip(&self.results) {
                    target.fields[*place] = usable(*slot).unwrap_or(f64::NAN);
                }
                io.write(target.output).push(event.fields(&target.fields))?;
            }
        }
        Ok(())
    }
}
