lazo: 1
title:
  en: Alpha feedback on two machines, the one with the amplifier
  es: Feedback alfa en dos equipos, el del amplificador
question:
  en: How strong and how fast was the rhythm that was sent?
  es: ¿Qué amplitud y qué frecuencia tuvo el ritmo enviado?
about: >
  Measures the band and sends its amplitude and peak frequency over LSL, with the input's markers.
  Run two-machines-sound on the machine that has the headphones.

params:
  channels: {label: {en: Electrodes, es: Electrodos}, default: [O1, O2], help: Sites that drive the tone}
  band: {default: alpha-broad, help: "A standard band's name, or two edges such as [8Hz, 12Hz]"}

nodes:
  eeg: {type: input, channels: $channels, quality: flag, sim: {eyes: closed}}
  despiked: {type: despike, in: eeg}
  envelope: {type: band-envelope, in: despiked, band: $band}
  slow: {type: downsample, in: despiked, rate: 125Hz}
  spectrum: {type: fft, in: slow, window: 2s, hop: 40ms, resolution: 0.25Hz, up-to: 50Hz}
  peak_hz: {type: peak, in: spectrum, band: $band}

  send_level: {type: lsl-out, in: envelope, name: alpha-level, content: Amplitude}
  send_beat: {type: lsl-out, in: peak_hz, name: alpha-beat}
  send_markers: {type: lsl-out, in: eeg.markers, name: alpha-markers, details: true}

record: [envelope, peak_hz]

views:
  - {kind: trend, of: envelope, title: {en: Amplitude, es: Amplitud}}
