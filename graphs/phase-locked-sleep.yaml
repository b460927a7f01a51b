lazo: 1
title:
  en: Sounds locked to the slow waves of sleep
  es: Sonidos en fase con las ondas lentas del sueño
question:
  en: Were the sounds heard at the chosen phase of the slow waves?
  es: ¿Se oyeron los sonidos en la fase elegida de las ondas lentas?
about:
  en: >
    Bursts of pink noise, each heard at the chosen phase of a large slow wave. It does not stage sleep, and large eye
    movements pass for slow waves: pause it while the subject is awake.
  es: >
    Ráfagas de ruido rosa, cada una oída en la fase elegida de una onda lenta grande. No estadifica el sueño, y los
    movimientos oculares grandes pasan por ondas lentas: póngalo en pausa mientras el participante esté despierto.
extends: phase-locked

params:
  channels: Fz
  band: [0.5Hz, 2Hz]
  sound: {default: {noise: pink, for: 50ms, ramp: 5ms}}
  spacing: 2.5s
  least: 37.5uV
  prominent: 0
