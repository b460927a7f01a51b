//! The trait that every node implements, built in or loaded from a plugin.

use std::sync::Arc;

use serde_json::Value;

use crate::allocation::with_resident_memory;
use crate::shape::Shape;
use crate::{ClockMap, Description, Error, Host, Io, Result, Results, SettingValue, Setup, Time};

/// How far a source can take the time line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Supply {
    /// The source can fill every frame before this time. No cycle goes past it.
    pub until: Time,
    /// From a leading source with a clock of its own: the time line against the host's clock.
    pub clock: Option<ClockMap>,
    /// The host time at which the newest frame reached this machine, from which latency is measured.
    pub arrived: Option<Time>,
}

impl Supply {
    /// The source never holds the time line back.
    pub const ENDLESS: Self = Self::until(Time::MAX);

    pub const fn until(until: Time) -> Self {
        Self { until, clock: None, arrived: None }
    }
}

/// A step of a graph. The calls come in the order in which they stand here, never two at once.
pub trait Node: Send + Sized + 'static {
    /// A struct from [`settings!`](crate::settings), or `()`.
    type Settings: SettingValue;

    fn describe() -> Description;

    /// Checks the inputs, declares the outputs and takes all the memory that the node will need.
    /// `lazo check` stops after this, so it writes no file and sends no stimulus.
    fn prepare(settings: Self::Settings, setup: &mut Setup) -> Result<Self>;

    /// Opens files and devices and starts threads. The run begins when every node has returned.
    fn start(&mut self, _host: &Host) -> Result<()> {
        Ok(())
    }

    /// For sources, on the real-time thread before each cycle, and ten times a second while stalled.
    /// `clock` maps the time line to the host's clock.
    fn poll(&mut self, _clock: &ClockMap) -> Result<Supply> {
        Ok(Supply::ENDLESS)
    }

    /// Takes a new, checked value of a `live()` setting, from the next cycle on. A switch is 0 or 1.
    /// The rules of [`Node::process`] apply.
    fn set(&mut self, _setting: &str, _value: f64) {}

    /// Computes one cycle. An error ends the run.
    fn process(&mut self, io: &mut Io) -> Result<()>;

    /// Closes what [`Node::start`] opened and gives the results. It is called off the real-time
    /// thread, also after another node has failed.
    fn finish(&mut self) -> Result<Results> {
        Ok(Results::new())
    }

    /// For `lazo devices`: each device within reach, as what to type and what it is.
    fn devices() -> Result<Vec<(String, String)>> {
        Ok(Vec::new())
    }
}

/// A prepared node of any type.
pub trait Processor: Send {
    fn start(&mut self, _host: &Host) -> Result<()> {
        Ok(())
    }
    fn poll(&mut self, _clock: &ClockMap) -> Result<Supply> {
        Ok(Supply::ENDLESS)
    }
    fn set(&mut self, _setting: &str, _value: f64) {}
    fn process(&mut self, _io: &mut Io) -> Result<()> {
        Ok(())
    }
    fn finish(&mut self) -> Result<Results> {
        Ok(Results::new())
    }
}

pub struct Idle;

impl Processor for Idle {}

struct Erased<N>(N);

impl<N: Node> Processor for Erased<N> {
    fn start(&mut self, host: &Host) -> Result<()> {
        self.0.start(host)
    }
    fn poll(&mut self, clock: &ClockMap) -> Result<Supply> {
        self.0.poll(clock)
    }
    fn set(&mut self, setting: &str, value: f64) {
        self.0.set(setting, value);
    }
    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.0.process(io)
    }
    fn finish(&mut self) -> Result<Results> {
        self.0.finish()
    }
}

type Prepare = dyn Fn(&mut Setup) -> Result<Box<dyn Processor>> + Send + Sync;
type ListDevices = dyn Fn() -> Result<Vec<(String, String)>> + Send + Sync;

/// A type of node, ready to be registered, exported or tested.
#[derive(Clone)]
pub struct NodeType {
    description: Arc<Description>,
    prepare: Arc<Prepare>,
    devices: Arc<ListDevices>,
}

impl NodeType {
    pub fn of<N: Node>() -> Self {
        let prepare = |setup: &mut Setup| {
            let settings = N::Settings::from_checked(&setup.context().settings)
                .ok_or_else(|| Error::new("the settings do not fit their declaration"))?;
            N::prepare(settings, setup).map(Erased)
        };
        Self::new(N::describe().with_settings::<N::Settings>(), prepare).with_devices(N::devices)
    }

    pub fn description(&self) -> &Description {
        &self.description
    }
}

#[doc(hidden)]
impl NodeType {
    pub fn new<P: Processor + 'static>(
        description: Description,
        prepare: impl Fn(&mut Setup) -> Result<P> + Send + Sync + 'static,
    ) -> Self {
        let prepare: Arc<Prepare> = Arc::new(move |setup| Ok(Box::new(prepare(setup)?)));
        Self { description: Arc::new(description), prepare, devices: Arc::new(|| Ok(Vec::new())) }
    }

    /// For a type that is listed, and that the engine replaces by others.
    pub fn described(description: Description) -> Self {
        Self::new::<Idle>(description, |_| Err(Error::new("only the `lazo` command can run this node")))
    }

    pub fn with_devices(self, devices: impl Fn() -> Result<Vec<(String, String)>> + Send + Sync + 'static) -> Self {
        Self { devices: Arc::new(devices), ..self }
    }

    pub fn check_settings(&self, settings: &Value) -> Result<Value> {
        Shape::Record { fields: self.description.settings.clone() }.check(settings)
    }

    pub fn prepare(&self, setup: &mut Setup) -> Result<Box<dyn Processor>> {
        let is_real_time = setup.context().is_real_time(self.description.thread);
        let processor = with_resident_memory(is_real_time, || (self.prepare)(setup))?;
        setup.check_sizes().map(|()| processor)
    }

    pub fn devices(&self) -> Result<Vec<(String, String)>> {
        (self.devices)()
    }
}
