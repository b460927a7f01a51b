lazo: 1
title: Sounds locked to the slow waves of sleep
about: >
  Bursts of pink noise, each heard at the chosen phase of a large slow wave. It does not stage sleep, and large eye
  movements pass for slow waves: pause it while the subject is awake.
extends: phase-locked

params:
  channels: Fz
  band: [0.5Hz, 2Hz]
  sound: {default: {noise: pink, for: 50ms, ramp: 5ms}}
  spacing: 2.5s
  least: 37.5uV
  prominent: 0
