lazo: 1
title:
  en: Motor imagery as a control signal
  es: Imaginación motora como señal de control
question:
  en: Which of the two trained movements is being imagined?
  es: ¿Cuál de los dos movimientos entrenados se está imaginando?
about:
  en: >
    Scores the latest EEG with the model that imagery-train saved, about 20 times a second, and sends the score as an
    LSL stream. It is near −1 for the first class and near +1 for the second.
  es: >
    Puntúa el EEG más reciente con el modelo del entrenamiento, unas 20 veces por segundo, y envía la puntuación por
    LSL. Se acerca a −1 con la primera clase y a +1 con la segunda.

params:
  model: {label: {en: Model, es: Modelo}, help: "The model.json from imagery-train, or its run folder"}
  channels:
    label: {en: Electrodes, es: Electrodos}
    default: eeg
    help: The electrodes to record; the model picks its own from them
  exclude: {default: [], help: Channels to leave out}
  reference: {default: none, help: "The model's own is used, unless this names another"}
  band: {default: [8Hz, 30Hz], help: As in training}
  other-participant: {default: false, help: "Whether the model may be another participant's"}
  window: {default: 2s, help: "How much EEG each score rests on. A shorter one is quicker, and less steady"}
  outlet: {default: lazo-imagery, help: "The name of the LSL stream, or `none`"}

nodes:
  eeg: {type: input, channels: $channels, exclude: $exclude, reference: $reference, quality: flag, sim: {mu: 10uV}}
  rhythms: {type: filter, in: eeg, band: $band}
  latest: {type: windows, in: rhythms, window: $window, hop: 50ms}
  control: {type: stored-decoder, in: latest, model: $model, other-participant: $other-participant}
  control-out: {type: lsl-out, when: $outlet, in: control.score, name: $outlet}

record: [eeg, control.score]
results: {counts: control.counts, unscored: control.unscored}
views:
  - {kind: traces, of: rhythms, title: {en: Mu and beta, es: Mu y beta}}
  - {kind: trend, of: control.score, lines: {undecided: 0}, title: {en: Score, es: Puntuación}}
