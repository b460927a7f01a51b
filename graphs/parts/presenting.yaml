lazo: 1
title: The wiring of a graph that presents stimuli
about: >
  For a graph with the nodes `eeg`, `steps`, `ears` and `onsets`. The simulated subject hears what is played, the
  operator can pause the steps, and the steps rest while stimuli come from outside.
params:
  other-route: {default: false, help: "Whether the stimuli reach the subject although no sound card plays them"}
nodes:
  eeg: {type: input, in: {sound: heard}}
  heard: {type: feedback, in: ears, like: sound, delay: 20ms}
  ears: {type: audio-out, heard: {choose: $other-route, true: true, else: null}}
  operator: {type: operator}
  steps: {type: sequence, in: {unless: onsets.outside, operator: operator}}
  onsets: {use: onsets, in: {markers: eeg.markers, signal: eeg.raw, played: ears.played}}
