//! The engine's side of `lazo_reply` and `lazo_host`.

use std::ffi::c_char;

use lazo_sdk::internal::abi::{RawHost, RawPlugin, RawReply, from_c, to_c};
use lazo_sdk::{Error, Host, Result};
use serde::de::DeserializeOwned;

#[derive(Default)]
struct Answer {
    error: Option<Error>,
    json: Option<String>,
}

/// Makes a call that answers through a reply, and gives its JSON. It allocates only if the plugin answers.
pub(super) fn with_reply(call: impl FnOnce(&RawReply) -> bool) -> Result<Option<String>> {
    let mut answer = Answer::default();
    let reply = RawReply { size: size_of::<RawReply>(), engine: (&raw mut answer).cast(), fail, give };
    if call(&reply) {
        return Ok(answer.json);
    }
    Err(answer.error.unwrap_or_else(|| Error::new("its plugin failed without saying why")))
}

pub(super) fn read_json<T: DeserializeOwned + Default>(json: Option<String>) -> Result<T> {
    let read = json.map_or(Ok(T::default()), |json| serde_json::from_str(&json));
    read.map_err(|error| Error::new(format!("its plugin gave faulty JSON: {error}")))
}

unsafe extern "C" fn fail(reply: &RawReply, message: *const c_char, help: *const c_char, setting: *const c_char) {
    // SAFETY: `engine` is the answer of the call under way, and each string is null or ends with a zero.
    let (answer, texts) = unsafe { (&mut *reply.engine.cast::<Answer>(), [message, help, setting].map(|t| from_c(t))) };
    let [message, help, setting] = texts;
    let error = help.into_iter().fold(Error::new(message.unwrap_or_default()), Error::help);
    let setting = setting.unwrap_or_default();
    answer.error = Some(setting.rsplit('/').filter(|key| !key.is_empty()).fold(error, Error::at));
}

unsafe extern "C" fn give(reply: &RawReply, json: *const c_char) {
    // SAFETY: as in `fail`.
    unsafe { (*reply.engine.cast::<Answer>()).json = from_c(json) };
}

/// A [`Host`] as a plugin sees it. It is never freed, since safe code can keep it in a thread that outlives its node.
pub(super) fn foreign_host(host: &Host) -> &'static RawHost {
    let run_folder = to_c(&host.run_folder().to_string_lossy()).into_raw();
    let engine = Box::into_raw(Box::new(host.clone())).cast();
    Box::leak(Box::new(RawHost { size: size_of::<RawHost>(), engine, run_folder, wake, warn, tell, raise_priority }))
}

fn host_of(raw: &RawHost) -> &Host {
    // SAFETY: only `foreign_host` makes a `RawHost`, and its `Host` is never freed.
    unsafe { &*raw.engine.cast() }
}

extern "C" fn wake(raw: &RawHost) {
    host_of(raw).wake();
}

unsafe extern "C" fn warn(raw: &RawHost, message: *const c_char) {
    // SAFETY: the string is null or ends with a zero.
    host_of(raw).warn(&unsafe { from_c(message) }.unwrap_or_default());
}

unsafe extern "C" fn tell(raw: &RawHost, message: *const c_char) {
    // SAFETY: the string is null or ends with a zero.
    host_of(raw).tell(&unsafe { from_c(message) }.unwrap_or_default());
}

extern "C" fn raise_priority(raw: &RawHost) -> bool {
    host_of(raw).raise_priority()
}

/// What a plugin's nodes call.
#[derive(Clone, Copy)]
pub(super) struct Functions {
    pub(super) table: &'static RawPlugin,
    pub(super) allocations: Option<extern "C" fn() -> u64>,
}
