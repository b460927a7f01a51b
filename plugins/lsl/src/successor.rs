//! Which stream takes over from one that was lost. Names and source ids are often a program's defaults, so they
//! alone do not tell a sender that has restarted from another person's.

use labstream_net::StreamInfo;
use lazo_sdk::{Host, Time};

use crate::discovery::{Found, about, is_signal, survey};
use crate::network::addresses;
use crate::offset::Offset;

/// A program may open its new outlet this long before it closes the old one.
const OVERLAP: Time = Time::from_millis(1000);

/// Whether a stream began before the host time `moment`, as far as its clock can be measured.
fn began_before(info: &StreamInfo, moment: Time) -> bool {
    let offset = addresses(info).and_then(|[_, service]| Offset::measure(service, true));
    offset.is_ok_and(|offset| info.created_at + offset.seconds() < moment.secs())
}

impl Found {
    /// The stream itself, or the only one like it that its machine has opened since it was last known to be `alive`.
    pub(crate) fn successor(&mut self, alive: Time, host: &Host) -> Option<StreamInfo> {
        let (lost, mut alike) = (&self.info, survey().ok()?);
        alike.retain(|info| {
            (&info.name, &info.stream_type, is_signal(info)) == (&lost.name, &lost.stream_type, is_signal(lost))
        });
        if let Some(itself) = alike.iter().find(|info| info.uid == lost.uid) {
            return Some(itself.clone());
        }
        let is_alone = alike.iter().filter(|info| !self.others.contains(&info.uid)).count() == 1;
        for info in alike {
            let reason = if self.others.contains(&info.uid) || began_before(&info, alive - OVERLAP) {
                self.others.extend((!self.others.contains(&info.uid)).then(|| info.uid.clone()));
                "it was there before"
            } else if info.hostname != lost.hostname {
                "it comes from another machine"
            } else if info.source_id != lost.source_id && !self.takes_new_id {
                "it has another source id; if its sender draws a new one at each start, set `new-id: true`"
            } else if is_alone {
                return Some(info);
            } else {
                continue;
            };
            if !self.named.contains(&info.uid) {
                host.warn(&format!(
                    "another `{}` ({}) is not taken for the lost stream, since {reason}",
                    info.name,
                    about(&info)
                ));
                self.named.push(info.uid);
            }
        }
        None
    }
}
