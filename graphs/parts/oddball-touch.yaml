lazo: 1
title: Vibrators in place of the tones of an oddball
about: Included by oddball-assess, for its `sense` of touch.
params:
  vibrators: {default: /dev/vibrators, help: "For touch, the serial port that gets 2 for a target, 1 for a standard and 0 for off"}
nodes:
  eeg: {type: input, in: {sound: heard, touch: felt}}
  onsets:
    use: onsets
    in: {markers: eeg.markers, signal: eeg.raw, played: {choose: $sense, hearing: ears.played, touch: touches}}
  felt: {type: feedback, when: $sense is touch, in: touches, like: events, delay: 20ms}
  touches: {type: pick, when: $sense is touch, in: steps, labels: [example, target, standard]}
  buzz:
    type: serial-out
    when: $sense is touch and $vibrators
    in: touches
    port: $vibrators
    send: {example: 2, target: 2, standard: 1}
    pulse: 100ms
