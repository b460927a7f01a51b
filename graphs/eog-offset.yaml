lazo: 1
title:
  en: Eye position, saccades, blinks and commands
  es: Posición ocular, sacadas, parpadeos y órdenes
question:
  en: Which eye movements, blinks and commands did the participant make?
  es: ¿Qué movimientos oculares, parpadeos y órdenes hizo el participante?
about:
  en: >
    Two pairs of electrodes give a DC and an AC channel for each axis. With an amplifier that saturates, a loop keeps
    stepping its offsets and the steps are taken out again. Gestures of blinks and glances become commands.
  es: >
    Dos pares de electrodos dan un canal de continua y otro de alterna por eje. Con un amplificador que se satura, un
    lazo corrige sus desplazamientos por pasos, que luego se descuentan. Los gestos de parpadeos y miradas se
    convierten en órdenes.

params:
  horizontal:
    label: {en: Horizontal channel, es: Canal horizontal}
    default: auto
    help: "The channel that rises with a look to the right, or a pair such as F8-F7"
  vertical:
    label: {en: Vertical channel, es: Canal vertical}
    default: auto
    help: "The channel that rises with a look up, a pair, or `none`"
  front-end:
    default: none
    options: [none, simulated, serial, gpio]
    help: "Where the offset byte goes. `none` suits a file or a 24-bit amplifier"
  gain: {default: 8, help: The gain of the front end's second stage in the DC channels}
  circuit: {default: {first-gain: 43.3, gain: $gain, saturation: 5V, offsets: [-4.98V, 4.39V]}, help: The front end}
  loop: {default: true, help: Whether the offsets are steered}
  port: {default: null, help: The serial port for the byte}
  lines: {default: null, help: "The eight GPIO lines for the byte, lowest bit first"}
  calibrate:
    label: {en: Calibrate the gaze, es: Calibrar la mirada}
    default: false
    help: Whether to begin with looks at five marks
  angle: {default: 15deg, help: How far the outer marks are from the centre}
  degree: {default: null, help: "In place of a calibration, a degree's voltage on each axis, such as [16uV, 12uV]"}
  language:
    label: {en: Spoken language, es: Idioma hablado}
    default: en
    options: [en, es]
    help: The language of the instructions
  commands:
    default: {select: [blink, blink, blink], next: [right, left, blink, blink], previous: [left, right, blink, blink]}
    help: Each command and its gesture
  outlet: {default: null, help: The name of an LSL stream for the commands}

nodes:
  eog:
    type: input
    channels: {choose: $horizontal, auto: null, else: {choose: $vertical, auto: null, none: $horizontal, else: [$horizontal, $vertical]}}
    in: {instructions: told}
    sim: {channels: [HEOG, VEOG]}
    cyton: {polarity: electrode}
  told: {type: feedback, in: marks.steps, like: events, delay: 100ms}
  axes: {type: eye-axes, in: eog, horizontal: $horizontal, vertical: $vertical}
  checked: {type: flat-check, in: axes, flag: false}

  amplifier: {choose: $front-end, simulated: {type: front-end, in: {in: axes, byte: wires}, circuit: $circuit}, else: null}
  wires: {type: feedback, in: offset.byte, like: events, fields: [byte], delay: 20ms}
  offset:
    type: offset-control
    when: $front-end
    in: {choose: $front-end, simulated: amplifier, else: axes}
    delay: {choose: $front-end, simulated: 50ms, else: 200ms}
    circuit: $circuit
    steer: $loop
  byte-out:
    choose: $front-end
    serial: {type: serial-out, in: offset.byte, port: $port, field: byte}
    gpio: {type: gpio-out, in: offset.byte, lines: $lines, field: byte}
    else: null

  dc: {type: filter, in: {choose: $front-end, none: axes, else: offset}, low-pass: 15.9Hz, order: 2}
  ac: {type: filter, in: dc, high-pass: 4.1Hz, order: 2}
  ac-gain: {type: auto-gain, in: {in: ac, peaks: movements}, margin: 20%, highest-gain: 50}

  marks: {use: gaze-marks, when: $calibrate, language: $language}
  movements: {type: eye-movements, in: {in: dc, cues: [marks.cues, eog.markers]}}
  gaze:
    type: gaze-calibration
    in: {in: dc, movements: movements, targets: marks.cues}
    targets: {look-centre: [0, 0], look-right: [$angle, 0], look-left: ["-${angle}", 0], look-up: [0, $angle], look-down: [0, "-${angle}"]}
    degree: $degree
  commands: {type: gestures, in: movements, commands: $commands, within: 1s}
  commands-out: {type: lsl-out, when: $outlet, in: commands, name: $outlet}
  eyes: {type: eye-report, in: {in: dc, movements: gaze.movements, commands: commands, offsets: offset.byte}}

record: [dc, ac, gaze, movements, commands, amplifier, offset, offset.byte]
results: {saccades: eyes.saccades, blinks: eyes.blinks, commands: eyes.commands}

views:
  - {kind: subject, of: marks.steps}
  - {kind: trend, of: dc, title: {en: Position (DC), es: Posición (CC)}}
  - {kind: traces, of: ac, title: {en: Movements (AC), es: Movimientos (CA)}}
  - kind: xy
    of: {choose: $calibrate, true: gaze, else: {choose: $degree, none: null, else: gaze}}
    title: {en: "Gaze, once calibrated", es: "Mirada, una vez calibrada"}
  - {kind: trend, of: offset.byte, fields: [x, y], title: {en: Offsets, es: Desplazamientos}}
  - {kind: log, of: movements, fields: [size], title: {en: Saccades and blinks, es: Sacadas y parpadeos}}
  - {kind: log, of: commands, title: {en: Commands, es: Órdenes}}
