lazo: 1
title:
  en: Sounds locked to a rhythm's phase
  es: Sonidos en fase con un ritmo
question:
  en: Were the sounds heard at the chosen phase of the rhythm?
  es: ¿Se oyeron los sonidos en la fase elegida del ritmo?
about:
  en: >
    Short sounds in both ears, each timed so that it is heard at the chosen phase of a rhythm, whatever the delay of
    the sound card. None is played while the rhythm is weak or the signal is bad. The report shows the phases really
    hit.
  es: >
    Sonidos breves en ambos oídos, cada uno lanzado para que se oiga en la fase elegida de un ritmo, sea cual sea el
    retardo de la tarjeta de sonido. No suena ninguno si el ritmo es débil o la señal es mala. El informe muestra las
    fases alcanzadas.

params:
  channels: {label: {en: Electrodes, es: Electrodos}, default: O1, help: The electrodes. Several count as their mean}
  exclude: {default: [], help: Channels to leave out}
  reference: {default: none, help: "`none` for the amplifier's own, `average`, or channels such as [A1, A2]"}
  band: {label: {en: Band, es: Banda}, default: alpha-broad, help: "A standard name, or two edges such as [8Hz, 12Hz]"}
  phase: {label: {en: Phase, es: Fase}, default: 0deg, help: "0deg is the positive peak, and 180deg the negative one"}
  sham: {default: none, options: [none, silent, random], help: "Time the sounds but do not play them, or aim each by chance"}
  sound: {default: {tone: 1kHz, for: 20ms, ramp: 1ms}, help: What is played}
  spacing: {default: 500ms, help: The least time between sounds}
  percentile: {default: 60%, help: The rhythm must be above this share of the last 30 s}
  least: {default: 1uV, help: And at least this large}
  prominent: {default: 1.6, help: And have this many times the power of the frequencies beside it}

nodes:
  eeg: {type: input, channels: $channels, exclude: $exclude, reference: $reference, quality: flag, sim: {eyes: closed}, cyton: {polarity: electrode}}
  despiked: {type: despike, in: eeg}
  latency: {type: feedback, in: ears.latency, like: events, fields: [seconds], delay: 100ms}
  rhythm: {type: band-phase, in: {in: despiked, latency: latency}, band: $band}

  operator: {type: operator}
  aim:
    type: phase-trigger
    in: {phase: rhythm, amplitude: rhythm.amplitude, prominence: rhythm.prominence, operator: operator}
    phase: $phase
    random: {choose: $sham, random: true, else: false}
    spacing: $spacing
    percentile: $percentile
    least: $least
    prominent: $prominent
  sounds: {type: player, in: aim, sounds: {stimulus: $sound}, level: {choose: $sham, silent: -120dBFS, else: -20dBFS}}
  ears: {type: audio-out, in: {sound: sounds, onsets: sounds.onsets}, card: {quick: true}}

  hits: {type: phase-hits, in: {signal: eeg, onsets: ears.played}, band: $band}

record: [eeg, aim, hits]
results: {stimuli: hits.stimuli, bias_deg: hits.bias_deg, spread_deg: hits.spread_deg, score: hits.score}

views:
  - {kind: traces, of: eeg, title: EEG}
  - {kind: trend, of: rhythm.amplitude, title: {en: Amplitude, es: Amplitud}}
  - {kind: trend, of: hits, fields: [error], title: {en: Phase error, es: Error de fase}}
