lazo: 1
title: Capacity to perceive, by touch
about: >
  The oddball assessment with two vibrators in place of the tones: the target on one wrist and the standard on the
  other. Name their serial port in `vibrators`, or give `none` to try it live on the simulated subject.
extends: oddball-assess

params:
  sense: {default: touch, options: [touch], help: Vibration}
