lazo: 1
title:
  en: A recording with a signal check
  es: Un registro con comprobación de la señal
question:
  en: Did every electrode give a usable signal?
  es: ¿Dieron todos los electrodos una señal utilizable?
about:
  en: >
    Records any input with its markers, and says how each electrode did. Every channel is stored as it came, whichever
    are checked. The operator's marks are stored too. An amplifier that can measure impedance does so first.
  es: >
    Registra cualquier entrada con sus marcadores, y dice cómo estuvo cada electrodo. Se guardan todos los canales tal
    como llegan, se comprueben o no, y también las marcas del operador. Un amplificador que puede medir la impedancia
    lo hace antes.

params:
  channels: {label: {en: Electrodes, es: Electrodos}, default: all, help: The electrodes to check and show}
  exclude: {default: [], help: Channels to leave out of the check}

nodes:
  eeg: {type: input, channels: $channels, exclude: $exclude, cyton: {impedance: true}, ads1299: {impedance: true}}
  operator: {type: operator}

record: [eeg]
results: {electrodes: eeg.electrodes}

views:
  - {kind: electrodes, of: eeg}
  - {kind: traces, of: eeg, title: EEG}
  - {kind: spectrum, of: eeg}
  - {kind: bands, of: eeg}
  - {kind: log, of: eeg.markers, title: {en: Markers, es: Marcadores}}
