lazo: 1
title: Trying example-amplifier
nodes:
  eeg: {type: input}
record: [eeg, eeg.markers]
views:
  - {kind: traces, of: eeg}
