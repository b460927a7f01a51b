lazo: 1
title:
  en: Band powers and asymmetry, sent by LSL and OSC
  es: Potencia por bandas y asimetría, por LSL y OSC
question:
  en: How much power is in each band?
  es: ¿Cuánta potencia hay en cada banda?
about:
  en: >
    Sends each channel's power in five bands, and the alpha asymmetry of two sites, to other programs. While a channel
    has an artifact its values are NaN in LSL, and 0 in OSC with 0 at /lazo/ok/bands.
  es: >
    Envía a otros programas la potencia de cada canal en cinco bandas, y la asimetría alfa de dos sitios. Mientras un
    canal tiene un artefacto, sus valores son NaN en LSL, y 0 en OSC con un 0 en /lazo/ok/bands.

params:
  channels: {label: {en: Electrodes, es: Electrodos}, default: [F3, F4], help: The electrodes to send}
  exclude: {default: [], help: Channels to leave out}
  reference: {default: none, help: "`none` for the amplifier's own, `average`, or channels such as [A1, A2]"}
  bands:
    default: {delta: [1Hz, 4Hz], theta: [4Hz, 8Hz], alpha: [8Hz, 13Hz], beta: [13Hz, 30Hz], gamma: [30Hz, 45Hz]}
    help: The bands, by name
  relative-to: {default: null, help: "A band such as [1Hz, 45Hz], to send shares of its power in place of µV²"}
  asymmetry:
    label: {en: Sites of the asymmetry, es: Sitios de la asimetría}
    default: [F3, F4]
    help: "A left and a right site, or none"
  host: {default: 127.0.0.1, help: Where OSC goes}
  port: {default: 9000, help: The UDP port there}

nodes:
  eeg: {type: input, channels: $channels, exclude: $exclude, reference: $reference, quality: flag}
  checked: {type: artifacts, in: eeg}
  power: {type: band-power, in: checked, bands: $bands, relative-to: $relative-to}
  bands: {type: join, in: power, rate: 20Hz}

  sides: {type: select, when: $asymmetry, in: checked, channels: $asymmetry}
  alpha: {type: band-power, when: $asymmetry, in: sides, bands: [[8Hz, 13Hz]], smoothing: 500ms}
  asymmetry:
    type: expression
    when: $asymmetry
    in: alpha
    formula: {alpha: 'ln("${asymmetry.1}") - ln("${asymmetry.0}")'}

  lsl: {type: lsl-out, in: bands, name: lazo-bands}
  lsl-asymmetry: {type: lsl-out, when: $asymmetry, in: asymmetry, name: lazo-asymmetry}
  osc: {type: osc-out, in: [bands, asymmetry], host: $host, port: $port}

record: [eeg, bands, asymmetry]

views:
  - {kind: traces, of: checked, title: EEG}
  - {kind: levels, of: bands, title: {en: Power, es: Potencia}}
  - {kind: trend, of: asymmetry, title: {en: Alpha asymmetry, es: Asimetría alfa}}
