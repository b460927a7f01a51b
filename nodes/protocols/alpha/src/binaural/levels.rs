//! Each channel's amplitude as the tones may use it, so that damage never makes them louder.

use lazo_sdk::prelude::*;

/// The tones ride out a shorter loss.
const LONG_LOSS: Time = Time::from_millis(100);
/// Filters ring after damage, so a channel is limited for this many times as long as it was damaged.
const RECOVERY_FACTOR: u64 = 10;
const LONGEST_RECOVERY: Time = Time::from_millis(1000);

#[derive(Clone, Default)]
struct Damage {
    lost_frames: u64,
    frames_to_recover: u64,
    last_good: f64,
}

pub(super) struct Levels {
    pub(super) amplitudes: Vec<f64>,
    damage: Vec<Damage>,
    long_loss: u64,
    longest_recovery: u64,
}

impl Levels {
    pub(super) fn new(SignalFormat { rate, channels, .. }: &SignalFormat) -> Self {
        Self {
            amplitudes: vec![0.0; channels.len()],
            damage: vec![Damage::default(); channels.len()],
            long_loss: rate.frames_in(LONG_LOSS).max(1) as u64,
            longest_recovery: rate.index_at(LONGEST_RECOVERY),
        }
    }

    /// Takes a frame, and says whether any channel is still heard.
    pub(super) fn take(&mut self, signal: &Signal, at: usize, typical: f64) -> bool {
        for (channel, (amplitude, damage)) in self.amplitudes.iter_mut().zip(&mut self.damage).enumerate() {
            let value = signal.frame(at)[channel];
            *amplitude = if signal.flags_of(at, channel).is_usable() {
                (damage.lost_frames, damage.frames_to_recover) = (0, damage.frames_to_recover.saturating_sub(1));
                damage.last_good = if damage.frames_to_recover == 0 { value } else { damage.last_good };
                value.min(damage.last_good.max(typical))
            } else {
                damage.lost_frames += 1;
                damage.frames_to_recover = (damage.frames_to_recover + RECOVERY_FACTOR).min(self.longest_recovery);
                if damage.lost_frames < self.long_loss { value.min(*amplitude) } else { 0.0 }
            };
        }
        self.damage.iter().any(|damage| damage.lost_frames < self.long_loss)
    }
}
