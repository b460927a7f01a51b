lazo: 1
title: The onsets to analyse
about: >
  Chooses among a file's own markers, another program's markers, a trigger, a recorded copy of the sound, and what
  Lazo played. Give `outside` to the sequence as `unless`, so that it presents nothing when stimuli come from outside.
params:
  labels: {help: "The stimuli: names, each with the markers that stand for it"}
  model: {default: null, help: "A classifier's model, which gives the markers of the names that have none"}
  require-all: {default: false, help: Whether to refuse a file that has some of the stimuli but not all}
  from: {default: auto, options: [auto, played, markers, trigger, sound], help: Where onsets come from}
  channel: {default: null, help: The channel that holds the trigger or the copy of the sound}
  threshold: {default: null, help: What a pulse on that channel must pass}
  hold-off: {default: null, help: How long that channel must have been quiet before a pulse}
  within: {default: null, help: How far a pulse may be from the played onset that it belongs to}
  delay: {default: null, help: Added to the time of each marker or pulse}
inputs: [markers, signal, played]
nodes:
  found:
    type: markers
    in: {in: markers, signal: signal}
    labels: $labels
    model: $model
    require-all: $require-all
    from: $from
    channel: $channel
    threshold: $threshold
    hold-off: $hold-off
    delay: $delay
  chosen:
    type: onsets
    in: {played: played, outside: found.outside, pulses: found.pulses}
    labels: $labels
    from: $from
    within: $within
outputs: {out: chosen, outside: found.outside}
