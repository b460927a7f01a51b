lazo: 1
title:
  en: The oddball again, with a stored classifier
  es: Repetición del oddball, con un clasificador guardado
question:
  en: Is the earlier response to the rare stimulus still there?
  es: ¿Sigue presente la respuesta anterior al estímulo raro?
about:
  en: >
    Presents the same stimuli as oddball-assess, or reads a file's markers, and scores every block with the classifier
    that an assessment saved. Nothing is trained, so fewer blocks do. Set the runs side by side with `lazo compare`.
  es: >
    Presenta los mismos estímulos que la evaluación, o lee los marcadores de un archivo, y puntúa cada bloque con el
    clasificador que aquella guardó. No se entrena nada, así que bastan menos bloques.
extends: oddball-assess

params:
  model: {label: {en: Model, es: Modelo}, help: "The model.json from oddball-assess, or its run folder"}
  channels: {default: all, help: The electrodes to record; the model picks its own from them}
  target: {default: null, help: "The marker of the rare stimulus; without it, the model's"}
  standard: {default: null, help: "The marker of the frequent stimulus, or a list of them; without it, the model's"}
  blocks: {default: 30, help: How many blocks are presented}
  reference: {default: none, help: "The model's own is used, unless this names another"}
  other-participant: {default: false, help: "Whether the model may be another participant's"}
  classifier: null

nodes:
  trained: {type: model-channels, in: eeg, model: $model}
  onsets: {model: $model}
  clean: {in: trained}
  score:
    type: stored-classifier
    in: epochs
    model: $model
    standards: $standards
    repair: {choose: $reject, auto: true, else: false}
    enough-blocks: $blocks
    plan-for: $plan-for
    most-blocks: $most-blocks
    threshold: $threshold
    activate-above: $activate-above
    preparation: {sense: $sense}
    other-participant: $other-participant
    condition: $condition

results: {m: null, m_star: null, model: null}
