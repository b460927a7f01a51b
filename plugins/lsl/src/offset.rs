//! How far the sender's clock is from this machine's, measured by LSL's time probes.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use labstream_proto::timesync::{Burst, build_probe, parse_answer};
use lazo_sdk::host_now;

const PROBES: usize = 8;
const ANSWER: Duration = Duration::from_millis(128);
const INTERVAL: Duration = Duration::from_secs(1);

/// It is kept fresh by a thread, which ends when this is dropped.
pub(crate) struct Offset(Arc<AtomicU64>);

impl Offset {
    /// Fails if the sender answers no probe.
    pub(crate) fn measure(sender: SocketAddr, is_local: bool) -> io::Result<Self> {
        let socket = match sender {
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
        };
        socket.set_read_timeout(Some(ANSWER))?;
        let (first, mut usual_trip) = probe(&socket, sender, 0).ok_or(io::ErrorKind::TimedOut)?;
        // On one machine the clock is the same, and a measurement would only add its noise.
        let is_same_clock = is_local && first.abs() <= usual_trip;
        let shared = Arc::new(AtomicU64::new(if is_same_clock { 0.0_f64 } else { first }.to_bits()));
        let weak = Arc::downgrade(&shared);
        let refresh = move || {
            for wave in 1..i32::MAX {
                thread::sleep(INTERVAL);
                let Some(shared) = weak.upgrade() else { return };
                let Some((offset, trip)) = probe(&socket, sender, wave) else { continue };
                // A slow round trip is a poor measurement. The standard eases, in case the network stays slow.
                usual_trip = trip.min(usual_trip * 1.1);
                if trip <= 2.0 * usual_trip {
                    shared.store(offset.to_bits(), Ordering::Relaxed);
                }
            }
        };
        if !is_same_clock {
            thread::Builder::new().name("lazo-lsl-clock".into()).spawn(refresh)?;
        }
        Ok(Self(shared))
    }

    /// The seconds to add to a stamp.
    pub(crate) fn seconds(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }
}

/// The offset by the quickest of several round trips, and that trip's length.
fn probe(socket: &UdpSocket, sender: SocketAddr, wave: i32) -> Option<(f64, f64)> {
    let (mut burst, mut answer) = (Burst::new(wave), [0; 256]);
    for _ in 0..PROBES {
        socket.send_to(&build_probe(wave, host_now().secs()), sender).ok()?;
        if let Ok(length) = socket.recv(&mut answer) {
            let arrived = host_now().secs();
            parse_answer(&answer[..length]).inspect(|answer| _ = burst.accept(answer, arrived));
        }
    }
    Some((burst.time_offset()?, burst.uncertainty()?.max(1e-6))).filter(|(offset, _)| offset.is_finite())
}
