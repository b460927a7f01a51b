lazo: 1
title:
  en: Sounds locked to the slow waves of sleep
  es: Sonidos en fase con las ondas lentas del sueño
question:
  en: Were the sounds heard at the chosen phase of the slow waves?
  es: ¿Se oyeron los sonidos en la fase elegida de las ondas lentas?
about:
  en: >
    Bursts of pink noise, each heard at the chosen phase of a large slow wave. It plays only while the EEG looks like
    sleep of stage 2 or deeper, and holds back for 20 s after an arousal.
  es: >
    Ráfagas de ruido rosa, cada una oída en la fase elegida de una onda lenta grande. Solo suena mientras el EEG
    parece sueño de fase 2 o más profundo, y espera 20 s tras un microdespertar.
extends: phase-locked

params:
  channels: Fz
  band: [0.5Hz, 2Hz]
  sound: {default: {noise: pink, for: 50ms, ramp: 5ms}}
  spacing: 2.5s
  least: 37.5uV
  prominent: 0
  staged: {default: true, help: "Whether sounds wait for stage 2 or deeper. Turn it off only to test a rig"}

nodes:
  asleep: {type: nrem-sleep, when: $staged, in: eeg}
  aim:
    in: {phase: rhythm, amplitude: rhythm.amplitude, prominence: rhythm.prominence, while: asleep, operator: operator}

record: [asleep]

views:
  - {kind: trend, of: asleep, title: {en: Stage 2 or deeper, es: Fase 2 o más profunda}}
