lazo: 1
title:
  en: Capacity to perceive, by touch
  es: Capacidad de percibir, mediante el tacto
question:
  en: Does the brain tell the rare vibration from the frequent one?
  es: ¿Distingue el cerebro la vibración rara de la frecuente?
about:
  en: >
    The oddball assessment with two vibrators in place of the tones: the target on one wrist and the standard on the
    other. Name their serial port in `vibrators`, or give `none` to try it live on the simulated subject.
  es: >
    La evaluación oddball con dos vibradores en lugar de los tonos: el estímulo raro en una muñeca y el frecuente en
    la otra. Indique su puerto serie en `vibrators`, o `none` para probarla con el sujeto simulado.
extends: oddball-assess

params:
  sense: {default: touch, options: [touch], help: Vibration}
