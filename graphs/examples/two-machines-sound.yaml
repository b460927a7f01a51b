lazo: 1
title:
  en: Alpha feedback on two machines, the one with the headphones
  es: Feedback alfa en dos equipos, el de los auriculares
question:
  en: Did the other machine's rhythm arrive, to be heard?
  es: ¿Llegó el ritmo del otro equipo para ser oído?
about: >
  Turns what two-machines-amplifier sends into a binaural beat. The first stream's clock is this run's time line,
  and the second stream and the markers are brought onto it.

nodes:
  level: {type: lsl-in, name: alpha-level, markers: alpha-markers, timeout: 1min}
  beat: {type: lsl-in, name: alpha-beat}
  tones: {type: binaural, in: {level: level, beat: beat}, pitch: 450Hz}
  ears: {type: audio-out, in: tones}

views:
  - {kind: trend, of: level, title: {en: Amplitude, es: Amplitud}}
  - {kind: levels, of: beat, title: {en: Frequency of the beat, es: Frecuencia del pulso}}
