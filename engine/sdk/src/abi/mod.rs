//! The C ABI. `include/lazo.h` is its specification, and these types mirror it field for field.
#![allow(unsafe_code)]

mod export;
mod exported_node;

use std::ffi::{CStr, CString, c_char, c_void};

use serde::{Deserialize, Serialize};

pub use export::Exports;

use crate::{ClockMap, Description, Event, Flags, Supply, Time};

pub const VERSION: u32 = 1;

/// What `description` holds.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub name: String,
    #[serde(default)]
    pub version: String,
    pub nodes: Vec<Description>,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct RawText {
    bytes: *const u8,
    len: usize,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct RawEvent {
    time: Time,
    known: Time,
    label: RawText,
    text: RawText,
    fields: *const f64,
    field_count: usize,
    data: *const f64,
    data_count: usize,
    flags: Flags,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct RawStream {
    pub samples: *mut f64,
    pub flags: *mut Flags,
    pub first: u64,
    pub frames: usize,
    pub channels: usize,
    pub events: usize,
}

#[repr(C)]
pub struct RawIo {
    pub size: usize,
    pub engine: *mut c_void,
    pub start: Time,
    pub end: Time,
    pub run_end: Time,
    pub clock: ClockMap,
    pub is_last: bool,
    pub inputs: *const RawStream,
    pub input_count: usize,
    pub outputs: *const RawStream,
    pub output_count: usize,
    pub read_event: unsafe extern "C" fn(&RawIo, usize, usize, *mut RawEvent) -> bool,
    pub write_event: unsafe extern "C" fn(&RawIo, usize, &RawEvent) -> bool,
    pub warn: unsafe extern "C" fn(&RawIo, RawText),
    pub end_run: unsafe extern "C" fn(&RawIo, Time),
    pub read_channel_flags: unsafe extern "C" fn(&RawIo, usize) -> *const Flags,
    pub write_channel_flags: unsafe extern "C" fn(&RawIo, usize, *const Flags),
}

#[repr(C)]
pub struct RawReply {
    pub size: usize,
    pub engine: *mut c_void,
    pub fail: unsafe extern "C" fn(&RawReply, *const c_char, *const c_char, *const c_char),
    pub give: unsafe extern "C" fn(&RawReply, *const c_char),
}

#[repr(C)]
pub struct RawSetup {
    pub size: usize,
    pub engine: *mut c_void,
    pub json: *const c_char,
    pub number: unsafe extern "C" fn(&RawSetup, *const c_char) -> f64,
    pub text: unsafe extern "C" fn(&RawSetup, *const c_char) -> *const c_char,
    pub declare: unsafe extern "C" fn(&RawSetup, usize, *const c_char, Time, usize) -> bool,
    pub state: unsafe extern "C" fn(&RawSetup, *const c_char) -> bool,
}

#[repr(C)]
pub struct RawHost {
    pub size: usize,
    pub engine: *mut c_void,
    pub run_folder: *const c_char,
    pub wake: unsafe extern "C" fn(&RawHost),
    pub warn: unsafe extern "C" fn(&RawHost, *const c_char),
    pub tell: unsafe extern "C" fn(&RawHost, *const c_char),
    pub raise_priority: unsafe extern "C" fn(&RawHost) -> bool,
}

#[repr(C)]
pub struct RawSupply {
    until: Time,
    arrived: Time,
    clock: ClockMap,
    has_clock: bool,
}

#[repr(C)]
pub struct RawPlugin {
    pub abi: u32,
    pub size: u32,
    pub description: *const c_char,
    pub prepare: Option<unsafe extern "C" fn(usize, &RawSetup, &RawReply) -> *mut c_void>,
    pub start: Option<unsafe extern "C" fn(*mut c_void, *const RawHost, &RawReply) -> bool>,
    pub poll: Option<unsafe extern "C" fn(*mut c_void, &ClockMap, &mut RawSupply, &RawReply) -> bool>,
    pub set: Option<unsafe extern "C" fn(*mut c_void, RawText, f64)>,
    pub process: Option<unsafe extern "C" fn(*mut c_void, *const RawIo, &RawReply) -> bool>,
    pub finish: Option<unsafe extern "C" fn(*mut c_void, &RawReply) -> bool>,
    pub destroy: Option<unsafe extern "C" fn(*mut c_void)>,
    pub devices: Option<unsafe extern "C" fn(usize, &RawReply) -> bool>,
    pub extension: Option<unsafe extern "C" fn(*const c_char) -> *const c_void>,
}

// SAFETY: the table and the text that it points to never change.
unsafe impl Sync for RawPlugin {}
// SAFETY: as above.
unsafe impl Send for RawPlugin {}

/// A slice from C, where an empty one may be null.
///
/// # Safety
/// Unless it is null, `start` points to `len` values that nothing changes during `'a`.
pub unsafe fn slice<'a, T>(start: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } }
}

/// A copy of a string from C.
///
/// # Safety
/// `text` is null or ends with a zero.
pub unsafe fn from_c(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

pub fn to_c(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default()
}

impl RawText {
    pub fn new(text: &str) -> Self {
        Self { bytes: text.as_ptr(), len: text.len() }
    }

    /// The text, if it is UTF-8.
    ///
    /// # Safety
    /// As for [`slice`].
    pub unsafe fn read<'a>(self) -> Option<&'a str> {
        // SAFETY: the caller's promise.
        str::from_utf8(unsafe { slice(self.bytes, self.len) }).ok()
    }
}

impl RawEvent {
    pub fn new(Event { time, known, label, text, flags, fields, data, .. }: Event) -> Self {
        Self {
            time,
            known,
            label: RawText::new(label),
            text: RawText::new(text),
            fields: fields.as_ptr(),
            field_count: fields.len(),
            data: data.as_ptr(),
            data_count: data.len(),
            flags,
        }
    }

    /// The event, if its words are UTF-8.
    ///
    /// # Safety
    /// As for [`slice`], for each of its pointers.
    pub unsafe fn read<'a>(&self) -> Option<Event<'a>> {
        let Self { time, known, flags, .. } = *self;
        // SAFETY: the caller's promise.
        unsafe {
            let (fields, data) = (slice(self.fields, self.field_count), slice(self.data, self.data_count));
            Some(Event {
                time,
                known,
                label: self.label.read()?,
                text: self.text.read()?,
                flags,
                fields,
                data,
                rows: &[],
            })
        }
    }
}

impl From<Supply> for RawSupply {
    fn from(Supply { until, clock, arrived }: Supply) -> Self {
        let known = clock.unwrap_or(ClockMap::starting_at(Time::ZERO));
        Self { until, arrived: arrived.unwrap_or(Time::MAX), clock: known, has_clock: clock.is_some() }
    }
}

impl From<RawSupply> for Supply {
    fn from(RawSupply { until, arrived, clock, has_clock }: RawSupply) -> Self {
        Self { until, clock: has_clock.then_some(clock), arrived: (arrived != Time::MAX).then_some(arrived) }
    }
}

/// Makes the crate a plugin with these node types. The crate's type is `cdylib`.
///
/// It also lets [`Harness::check`](crate::Harness::check) and `lazo plugin check` see allocations.
#[macro_export]
macro_rules! export_nodes {
    ($($node:ty),+ $(,)?) => {
        $crate::watch_allocations!();

        const _: () = {
            #[allow(unsafe_code)]
            #[unsafe(no_mangle)]
            extern "C" fn lazo_plugin_entry() -> *const $crate::internal::abi::RawPlugin {
                $crate::internal::abi::Exports::entry(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"), || {
                    vec![$($crate::NodeType::of::<$node>()),+]
                })
            }
        };
    };
}
