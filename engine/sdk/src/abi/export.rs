//! The plugin's side of the C ABI: the functions that the engine calls.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::{Arc, OnceLock};

use serde::Serialize;

use super::exported_node::ExportedNode;
use super::{Manifest, RawHost, RawIo, RawPlugin, RawReply, RawSetup, RawSupply, RawText, VERSION, from_c, to_c};
use crate::allocation::{allocations, with_resident_memory};
use crate::panics::catch_panic;
use crate::services::Services;
use crate::setup::Declared;
use crate::{ClockMap, Error, Host, NodeType, Result, Setup};

static EXPORTS: OnceLock<Exports> = OnceLock::new();

/// All that one plugin offers.
pub struct Exports {
    types: Vec<NodeType>,
    table: RawPlugin,
    _description: CString,
}

impl Exports {
    pub fn entry(name: &str, version: &str, types: fn() -> Vec<NodeType>) -> *const RawPlugin {
        let Ok(types) = std::panic::catch_unwind(types).map_err(std::mem::forget) else { return null() };
        let exports = EXPORTS.get_or_init(|| {
            let nodes = types.iter().map(|node| node.description().clone()).collect();
            let description = to_json(&Manifest { name: name.into(), version: version.into(), nodes });
            let table = RawPlugin {
                abi: VERSION,
                size: size_of::<RawPlugin>() as u32,
                description: description.as_ptr(),
                prepare: Some(prepare),
                start: Some(start),
                poll: Some(poll),
                set: Some(set),
                process: Some(process),
                finish: Some(finish),
                destroy: Some(destroy),
                devices: Some(devices),
                extension: Some(extension),
            };
            Self { types, table, _description: description }
        });
        &raw const exports.table
    }
}

fn node_type(index: usize) -> Result<&'static NodeType> {
    let found = EXPORTS.get().and_then(|exports| exports.types.get(index));
    found.ok_or_else(|| Error::new("the plugin has no such node type"))
}

fn to_json(value: &impl Serialize) -> CString {
    to_c(&serde_json::to_string(value).unwrap_or_default())
}

/// Runs `call`, and hands its error or panic to the engine.
fn answer(reply: &RawReply, call: impl FnOnce() -> Result<()>) -> bool {
    let Err(error) = catch_panic(call) else { return true };
    let (message, help, setting) = (to_c(error.message()), error.way_out().map(to_c), to_c(&error.path().join("/")));
    // SAFETY: the strings outlive the call, which copies them.
    unsafe { (reply.fail)(reply, message.as_ptr(), help.as_deref().map_or(null(), CStr::as_ptr), setting.as_ptr()) };
    false
}

fn give(reply: &RawReply, value: &impl Serialize) {
    // SAFETY: the string outlives the call, which copies it.
    unsafe { (reply.give)(reply, to_json(value).as_ptr()) };
}

/// # Safety
/// `node` came from [`prepare`] and no other call on it is under way, as the header requires of the engine.
unsafe fn own<'a>(node: *mut c_void) -> &'a mut ExportedNode {
    // SAFETY: the caller's promise.
    unsafe { &mut *node.cast() }
}

unsafe extern "C" fn prepare(index: usize, raw: &RawSetup, reply: &RawReply) -> *mut c_void {
    let mut made = null_mut();
    answer(reply, || {
        // SAFETY: the engine's string ends with a zero.
        let context = serde_json::from_str(&unsafe { from_c(raw.json) }.unwrap_or_default());
        let mut setup = Setup::new(context.map_err(|error| Error::new(format!("the setup is unreadable: {error}")))?);
        let node_type = node_type(index)?;
        let processor = node_type.prepare(&mut setup)?;
        let (context, declared) = setup.into_parts();
        let Declared { formats, delays, rooms, .. } = &declared;
        // SAFETY: the strings outlive the calls. The engine keeps the reason for a refusal.
        unsafe {
            for (output, format) in formats.iter().enumerate().filter(|(_, format)| format.is_some()) {
                (raw.declare)(raw, output, to_json(format).as_ptr(), delays[output], rooms[output]);
            }
            (raw.state)(raw, to_json(&declared).as_ptr());
        }
        let thread = node_type.description().thread;
        let node = with_resident_memory(context.is_real_time(thread), || {
            ExportedNode::new(processor, thread, &context, &declared)
        });
        made = Box::into_raw(Box::new(node)).cast();
        Ok(())
    });
    made
}

/// The engine's `lazo_host`. It stays as long as the process, since a thread may outlive its node.
struct EngineServices(&'static RawHost);

// SAFETY: the header allows the host's functions on any thread.
unsafe impl Send for EngineServices {}
// SAFETY: as above.
unsafe impl Sync for EngineServices {}

impl Services for EngineServices {
    fn wake(&self) {
        // SAFETY: the host is still there; see above.
        unsafe { (self.0.wake)(self.0) }
    }

    fn warn(&self, message: &str) {
        // SAFETY: the host is still there, and the string outlives the call.
        unsafe { (self.0.warn)(self.0, to_c(message).as_ptr()) }
    }

    fn tell(&self, message: &str) {
        // SAFETY: the host is still there, and the string outlives the call.
        unsafe { (self.0.tell)(self.0, to_c(message).as_ptr()) }
    }

    fn raise_priority(&self) -> bool {
        // SAFETY: the host is still there.
        unsafe { (self.0.raise_priority)(self.0) }
    }
}

unsafe extern "C" fn start(node: *mut c_void, host: *const RawHost, reply: &RawReply) -> bool {
    // SAFETY: the engine keeps the header's rules, under which `host` is never freed.
    let (node, host, folder) = unsafe { (own(node), &*host, from_c((*host).run_folder)) };
    let host = Host::new(Arc::new(EngineServices(host)), folder.unwrap_or_default().into());
    answer(reply, || node.instance.processor.start(&host))
}

unsafe extern "C" fn poll(node: *mut c_void, clock: &ClockMap, supply: &mut RawSupply, reply: &RawReply) -> bool {
    // SAFETY: the engine keeps the header's rules.
    let node = unsafe { own(node) };
    answer(reply, || node.instance.processor.poll(clock).map(|given| *supply = given.into()))
}

unsafe extern "C" fn set(node: *mut c_void, setting: RawText, value: f64) {
    // SAFETY: the engine keeps the header's rules.
    let (node, setting) = unsafe { (own(node), setting.read().unwrap_or_default()) };
    let outcome = catch_panic(|| {
        node.instance.processor.set(setting, value);
        Ok(())
    });
    node.failure = node.failure.take().or(outcome.err());
}

unsafe extern "C" fn process(node: *mut c_void, io: *const RawIo, reply: &RawReply) -> bool {
    // SAFETY: in every release `lazo_io` starts with its size.
    let is_whole = unsafe { io.cast::<usize>().read() } >= size_of::<RawIo>();
    answer(reply, || match is_whole {
        // SAFETY: the engine keeps the header's rules, so `io` describes this node's streams.
        true => unsafe { own(node).process(&*io) },
        false => Err(Error::new("its plugin was built with a newer SDK than this Lazo has").help("use a newer Lazo")),
    })
}

unsafe extern "C" fn finish(node: *mut c_void, reply: &RawReply) -> bool {
    // SAFETY: the engine keeps the header's rules.
    let node = unsafe { own(node) };
    answer(reply, || node.instance.processor.finish().map(|results| give(reply, &results)))
}

unsafe extern "C" fn destroy(node: *mut c_void) {
    // SAFETY: `prepare` made the box, and this is the last call on it.
    let node = unsafe { Box::from_raw(node.cast::<ExportedNode>()) };
    // A panic here has printed itself, and there is nobody left to tell.
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(node))).map_err(std::mem::forget);
}

unsafe extern "C" fn devices(index: usize, reply: &RawReply) -> bool {
    answer(reply, || node_type(index)?.devices().map(|devices| give(reply, &devices)))
}

unsafe extern "C" fn extension(name: *const c_char) -> *const c_void {
    extern "C" fn count() -> u64 {
        allocations()
    }
    // SAFETY: the engine's string ends with a zero.
    if unsafe { CStr::from_ptr(name) } == c"allocations" { count as *const c_void } else { null() }
}
